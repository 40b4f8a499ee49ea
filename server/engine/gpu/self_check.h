#pragma once

#include <string>
#include <vector>

#include "kernels/backend/backend.h"

namespace spectrail::engine {

struct CheckResult {
  bool passed() const { return error_db < bound_db; }

  std::string name;
  double error_db;  // the worst array's, relative to the CPU's result
  double bound_db;
};

// Runs a small ragged batch through each stage, here and on the CPU. Throws what the back end
// throws.
std::vector<CheckResult> self_check(Backend& backend);

}  // namespace spectrail::engine
