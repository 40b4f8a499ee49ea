#pragma once

#include <cerrno>
#include <stdexcept>
#include <system_error>

#include "kernels/support/error.h"

namespace spectrail::dataset {

// What has gone wrong would go wrong for every input, so the job ends instead of failing them all.
class Stop : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

// A Stop, or a disk that cannot be written to.
inline bool concerns_every_input(const std::exception& error) {
  if (dynamic_cast<const Stop*>(&error) != nullptr) return true;
  if (const auto* own = dynamic_cast<const Error*>(&error)) return own->fault() == Fault::kDiskFull;
  const auto* const failure = dynamic_cast<const std::system_error*>(&error);
  const int cause = failure != nullptr ? failure->code().value() : 0;
  return cause == ENOSPC || cause == EDQUOT || cause == EROFS;
}

}  // namespace spectrail::dataset
