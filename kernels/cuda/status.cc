#include "kernels/cuda/status.h"

#include <array>

namespace spectrail::cuda {
namespace {

using Kind = BackendError::Kind;

// By number, since not every toolkit names them all. After these, CUDA's manual says, the process
// must restart.
bool is_sticky(int code) {
  return code == 226 || code == 700 || code == 702 || code == 710 || (code >= 714 && code <= 719) ||
         code == 721 || code == 810 || code == 911;
}

// cuFFT has no function for this.
std::string_view name_of(cufftResult status) {
  constexpr std::array kNames{"SUCCESS",
                              "INVALID_PLAN",
                              "ALLOC_FAILED",
                              "INVALID_TYPE",
                              "INVALID_VALUE",
                              "INTERNAL_ERROR",
                              "EXEC_FAILED",
                              "SETUP_FAILED",
                              "INVALID_SIZE",
                              "UNALIGNED_DATA",
                              "INCOMPLETE_PARAMETER_LIST",
                              "INVALID_DEVICE",
                              "PARSE_ERROR",
                              "NO_WORKSPACE",
                              "NOT_IMPLEMENTED",
                              "LICENSE_ERROR",
                              "NOT_SUPPORTED",
                              "MISSING_DEPENDENCY",
                              "NVRTC_FAILURE",
                              "NVJITLINK_FAILURE",
                              "NVSHMEM_FAILURE"};
  static_assert(CUFFT_NO_WORKSPACE == 13 && CUFFT_NVSHMEM_FAILURE + 1 == kNames.size());
  return static_cast<size_t>(status) < kNames.size() ? kNames[status] : "UNKNOWN";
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
                     fmt::format("{} failed with cuFFT error {} (CUFFT_{})", doing,
                                 static_cast<int>(status), name_of(status)));
}

}  // namespace spectrail::cuda
