#pragma once

#include <stdexcept>

namespace spectrail::dataset {

// What has gone wrong would go wrong for every input, so the job ends instead of failing them all.
class Stop : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

}  // namespace spectrail::dataset
