// Inputs as the journal knows them.
#pragma once

#include <filesystem>
#include <string>

#include "client/dataset/inputs/input.h"
#include "client/dataset/jobs/job_report.h"
#include "client/dataset/stores/journal.h"

namespace spectrail::dataset {

class Recorder {
 public:
  // Or a URL without its secrets.
  std::string absolute(const std::string& path) const;

  // Without results.
  Record record_of(const Input& input) const;

 private:
  std::filesystem::path current_folder_ = std::filesystem::current_path() / "";
};

void add_outcome(const Outcome& outcome, Record& record);

// The file that has the right to the record's name.
const std::string& owner_of(const Record& record);
bool belongs_to_another(const Record& earlier, const Record& now);
bool is_unchanged(const Record& earlier, const Record& now);

}  // namespace spectrail::dataset
