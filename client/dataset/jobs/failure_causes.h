#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <string_view>

namespace spectrail::dataset {

// Counts failures by their cause.
class FailureCauses {
 public:
  void add(const std::string& label, std::string_view cause);

  // A line for each of the most common, with an example.
  std::string text() const;

 private:
  struct Cause {
    int64_t count = 0;
    std::string example;
  };

  int64_t count_ = 0;
  std::map<std::string, Cause> causes_by_pattern_;
};

}  // namespace spectrail::dataset
