#include "client/dataset/jobs/trial.h"

#include <algorithm>

#include "client/dataset/support/stop.h"

namespace spectrail::dataset {
namespace {

// Of one path. More bad inputs than this at its start are no accident.
constexpr int kMaxTriedCount = 1000;

bool is_stream(const std::string& path) {
  std::error_code unknown;
  return path == kStandardInput || std::filesystem::is_other(path, unknown);
}

class JobTrial {
 public:
  JobTrial(const v1::AnalyzeConfig& config, Connection& connection)
      : config_(&config), connection_(&connection) {}

  void try_path(const Listing& one) {
    struct Enough {};
    is_found_ = false;
    std::string first_fault;
    int tried_count = 0;
    const auto take = [&](const Input& input) {
      try {
        try_input(input);
      } catch (const std::runtime_error& error) {
        if (concerns_every_input(error)) throw;
        if (first_fault.empty()) first_fault = input.label() + ": " + error.what();
      }
      if ((is_found_ && has_worked_) || ++tried_count == kMaxTriedCount) throw Enough();
    };
    try {
      if (is_stream(one.paths[0])) {
        has_worked_ = true;
        return;
      }
      list_inputs(one, {take});
    } catch (const Enough&) {
      if (is_found_ && has_worked_) return;
    }
    require(is_found_, "{}", first_fault);
    if (fault_.empty()) fault_ = first_fault;
  }

  void conclude() const { require(has_worked_, "{}", fault_); }

 private:
  void try_input(Input input) {
    require(input.problem.empty(), "{}", input.problem);
    if (!input.read_content && is_stream(input.path)) {
      is_found_ = has_worked_ = true;
      return;
    }
    if (!input.read_content && !fetch_stamp(input.path)) open_input(input.path);  // for the cause
    is_found_ = true;
    if (has_worked_) return;
    if (input.read_content) input.content = input.read_content();
    // Its start will do, and the job does the whole again.
    constexpr double kTriedS = 3;
    audio::Segment& part = input.segment ? *input.segment : input.segment.emplace();
    part.duration_s = std::min(part.duration_s.value_or(kTriedS), kTriedS);
    connection_->call(true, [&](const Service& service) {
      service.analyze(*config_, open_audio(input), [](v1::AnalyzeResponse& /*response*/) {});
    });
    has_worked_ = true;
  }

  const v1::AnalyzeConfig* config_;
  Connection* connection_;
  bool is_found_ = false;  // of this path
  bool has_worked_ = false;
  std::string fault_;  // the first
};

}  // namespace

void try_out(const Listing& listing, const v1::AnalyzeConfig& config, Connection& connection) {
  JobTrial trial(config, connection);
  Listing one = listing;
  for (const std::filesystem::path& path : listing.paths) {
    one.paths = {path};
    trial.try_path(one);
  }
  trial.conclude();
}

}  // namespace spectrail::dataset
