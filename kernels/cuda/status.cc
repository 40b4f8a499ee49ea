#include "kernels/cuda/status.h"

namespace spectrail::cuda {
namespace {

using Kind = BackendError::Kind;

// By number, since not every toolkit names them all. After these, CUDA's manual says, the process
// must restart.
bool is_sticky(int code) {
  return code == 226 || code == 700 || code == 702 || code == 710 || (code >= 714 && code <= 719) ||
         code == 721 || code == 810 || code == 911;
}

}  // namespace

void check(cudaError_t status, std::string_view doing) {
  if (status == cudaSuccess) return;
  const int code = status;
  const Kind kind = status == cudaErrorMemoryAllocation ? Kind::kOutOfMemory
                    : is_sticky(code)                   ? Kind::kLost
                                                        : Kind::kFailed;
  throw BackendError(kind, fmt::format("{} failed with CUDA error {} ({})", doing, code,
                                       cudaGetErrorString(status)));
}

void check(cufftResult status, std::string_view doing) {
  if (status == CUFFT_SUCCESS) return;
  throw BackendError(status == CUFFT_ALLOC_FAILED ? Kind::kOutOfMemory : Kind::kFailed,
                     fmt::format("{} failed with cuFFT error {}", doing, static_cast<int>(status)));
}

}  // namespace spectrail::cuda
