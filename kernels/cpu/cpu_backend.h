#pragma once

#include <memory>
#include <string>

#include "kernels/backend/backend.h"

namespace spectrail {

// One for each thread that computes.
std::unique_ptr<Backend> make_cpu_backend();

// The instruction set that the kernels dispatch to, such as "AVX2".
std::string cpu_simd_target();

}  // namespace spectrail
