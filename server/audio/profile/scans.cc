#include "server/audio/profile/scans.h"

#include <algorithm>
#include <bit>
#include <vector>

#include "kernels/design/window.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "server/audio/profile/scans.cc"
#include <hwy/foreach_target.h>  // must precede every other Highway header

#include "kernels/cpu/simd/fft-inl.h"

HWY_BEFORE_NAMESPACE();
namespace spectrail::audio::HWY_NAMESPACE {

using namespace cpu::HWY_NAMESPACE;

// The compiler vectorises this for each target.
BitSummary scan_bits(std::span<const float> values) {
  int32_t largest = 0;
  uint32_t sum = 0;
#pragma GCC unroll 4
  for (const float value : values) {
    largest = std::max(largest, std::bit_cast<int32_t>(value) & INT32_MAX);
    sum += std::bit_cast<uint32_t>(value);
  }
  return {largest, sum};
}

void add_spectra(const cpu::RealFftPlan& plan, const float* window,
                 std::span<const float* const> frames, float* sums, cpu::Buffer& scratch) {
  static constexpr std::array<float, kProfileFrameLength> kSilence{};
  const Tile work{scratch.reserve(plan.work_floats() * kLanes)};
  TileRows rows{};
  for (int64_t first = 0; first < std::ssize(frames); first += kLanes) {
    for (int64_t lane = 0; lane < kLanes; ++lane)
      rows.start[lane] = first + lane < std::ssize(frames) ? frames[first + lane] : kSilence.data();
    read_columns(rows, 0, plan.n_fft,
                 [=](int64_t n, Vec x) HWY_ATTR { work.set(n, x * splat(window[n])); });
    real_fft(plan, work, [=](int64_t k, Complex bin) HWY_ATTR {
      sums[k] += hn::GetLane(hn::SumOfLanes(kFloats, hn::MulAdd(bin.re, bin.re, bin.im * bin.im)));
    });
  }
}

}  // namespace spectrail::audio::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace spectrail::audio {

HWY_EXPORT(scan_bits);
HWY_EXPORT(add_spectra);

BitSummary summarize_bits(std::span<const float> values) {
  return HWY_DYNAMIC_DISPATCH(scan_bits)(values);
}

ProfileSpectrum sum_of_spectra(std::span<const float* const> frames) {
  static const cpu::RealFftPlan plan(kProfileFrameLength);
  static const std::vector<double> exact =
      make_window({.name = "blackmanharris"}, plan.n_fft, plan.n_fft);
  static const std::vector<float> window(exact.begin(), exact.end());
  thread_local cpu::Buffer scratch;
  ProfileSpectrum sums{};
  HWY_DYNAMIC_DISPATCH(add_spectra)(plan, window.data(), frames, sums.data(), scratch);
  return sums;
}

}  // namespace spectrail::audio
#endif
