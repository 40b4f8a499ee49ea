#include "server/audio/resample/block_filter.h"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "server/audio/resample/block_filter.cc"
#include <hwy/foreach_target.h>  // must precede every other Highway header

#include "kernels/cpu/simd/fft-inl.h"

HWY_BEFORE_NAMESPACE();
namespace spectrail::audio::HWY_NAMESPACE {

using namespace cpu::HWY_NAMESPACE;

void filter_tiles(const BlockFilter& filter, std::span<const float* const> blocks, float* output,
                  cpu::Buffer& scratch) {
  const int64_t bin_count = std::ssize(filter.gains);
  const int64_t work_floats = std::max(filter.forward.work_floats(), filter.inverse.work_floats());
  const Tile work{scratch.reserve((work_floats + 2 * bin_count) * kLanes)};
  const Tile bins = work.from(work_floats);
  const cpu::Twiddle* const gains = filter.gains.data();
  const int* const position = filter.inverse.sample_position.data();
  const Complex zero{hn::Zero(kFloats), hn::Zero(kFloats)};

  TileRows rows{};
  for (int64_t first = 0; first < std::ssize(blocks); first += kLanes) {
    for (int64_t lane = 0; lane < kLanes; ++lane)
      rows.start[lane] = blocks[std::min(first + lane, std::ssize(blocks) - 1)];
    read_columns(rows, 0, filter.forward.n_fft, [=](int64_t n, Vec x) HWY_ATTR { work.set(n, x); });
    real_fft(filter.forward, work, [=](int64_t k, Complex bin) HWY_ATTR {
      if (k < bin_count) store_complex(bins, k, multiply(bin, gains[k]));
    });
    inverse_real_fft(
        filter.inverse,
        [=](int64_t k) HWY_ATTR { return k < bin_count ? load_complex(bins, k) : zero; }, work);
    write_columns([=](int64_t n) HWY_ATTR { return work[position[n]]; }, filter.output_hop,
                  output + first * filter.output_hop, filter.output_hop);
  }
}

}  // namespace spectrail::audio::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace spectrail::audio {

HWY_EXPORT(filter_tiles);

void filter_blocks(const BlockFilter& filter, std::span<const float* const> blocks, float* output) {
  thread_local cpu::Buffer scratch;  // not a stream's own, so that it stays in the cache
  HWY_DYNAMIC_DISPATCH(filter_tiles)(filter, blocks, output, scratch);
}

}  // namespace spectrail::audio
#endif
