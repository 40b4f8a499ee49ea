#include "kernels/cuda/fft_plans.h"

#include <algorithm>
#include <bit>

#include "kernels/cuda/device_lock.h"
#include "kernels/cuda/status.h"

namespace spectrail::cuda {

int64_t padded_row_count(int64_t row_count, int n_fft) {
  // Small batches share one plan, unless its rows would be long enough to matter.
  const int64_t fewest_rows = std::clamp((1 << 16) / n_fft, 1, 16);
  return static_cast<int64_t>(std::bit_ceil<uint64_t>(std::max(row_count, fewest_rows)));
}

FftPlan::Handle::Handle() {
  check(cufftCreate(&id), "creating an FFT plan");
}

FftPlan::Handle::~Handle() {
  free_between_flights([this] { cufftDestroy(id); });
}

FftPlan::FftPlan(cufftType type, int n_fft, int64_t row_count, cudaStream_t stream) {
  check(cufftSetAutoAllocation(handle_->id, 0), "setting up an FFT plan");
  long long size = n_fft;
  size_t work_bytes = 0;
  // With null embeds the strides are ignored, and rows lie end to end.
  between_flights([&] {
    check(cufftMakePlanMany64(handle_->id, 1, &size, nullptr, 1, 0, nullptr, 1, 0, type, row_count,
                              &work_bytes),
          "planning an FFT");
  });
  check(cufftSetStream(handle_->id, stream), "setting an FFT's stream");
  work_bytes_ = static_cast<int64_t>(work_bytes);
}

// On every run, since the area's place in the arena depends on the batch.
void FftPlan::use(DeviceArray<char> work) const {
  if (work_bytes_ > 0)
    check(cufftSetWorkArea(handle_->id, work.data), "setting an FFT's work area");
}

void FftPlan::run(DeviceArray<float> frames, DeviceArray<float2> spectra,
                  DeviceArray<char> work) const {
  use(work);
  check(cufftExecR2C(handle_->id, frames.data, spectra.data), "the FFT");
}

void FftPlan::run(DeviceArray<float2> spectra, DeviceArray<float> frames,
                  DeviceArray<char> work) const {
  use(work);
  check(cufftExecC2R(handle_->id, spectra.data, frames.data), "the inverse FFT");
}

void FftPlan::run(float2* rows, int direction, DeviceArray<char> work) const {
  use(work);
  check(cufftExecC2C(handle_->id, rows, rows, direction), "a complex FFT");
}

}  // namespace spectrail::cuda
