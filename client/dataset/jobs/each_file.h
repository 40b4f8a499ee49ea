#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <stop_token>

#include "client/dataset/inputs/listed.h"
#include "client/dataset/inputs/listing.h"
#include "client/dataset/jobs/job_report.h"
#include "client/dataset/jobs/service.h"

namespace spectrail::dataset {

inline constexpr int kMaxFilesAtOnce = 4096;

// What is done with each input, from many threads. An exception fails that input alone, unless it
// is Stop or tells of a full disk.
class FileJob {
 public:
  struct Worked {
    Outcome outcome;
    std::function<void()> commit = [] {};
  };

  virtual ~FileJob() = default;

  // Whether inputs must be committed, or noted as failed, in the order of the listing.
  virtual bool is_ordered() const { return false; }

  virtual void rename(Input& /*input*/) const {}
  virtual bool is_done(const Input& /*input*/) { return false; }
  // It is called again if the server is lost.
  virtual Worked work(const Service& service, const Input& input) = 0;
  virtual void note_failure(const Input& /*input*/, std::string_view /*cause*/) {}
  // Once every input is committed or has failed.
  virtual void finish(const Listed& /*listed*/, JobReport& /*report*/) {}
};

// Works on several inputs at once, and tells the report of each. Throws if the job has to stop.
void for_each_file(const Listing& listing, Connection& connection, FileJob& job, JobReport& report,
                   std::optional<int> files_at_once, std::stop_token stop = {});

}  // namespace spectrail::dataset
