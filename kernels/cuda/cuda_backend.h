#pragma once

#include <cstddef>
#include <memory>

#include "kernels/backend/backend.h"

namespace spectrail::cuda {

// Throws BackendError. Any thread may use the result, one at a time.
std::unique_ptr<Backend> make_backend(int ordinal, size_t memory_budget_bytes);

}  // namespace spectrail::cuda
