#include "server/audio/decode/flac/samples.h"

#include <algorithm>
#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "server/audio/decode/flac/samples.cc"
#include <hwy/foreach_target.h>  // must precede every other Highway header

#include "kernels/cpu/simd/tile-inl.h"

HWY_BEFORE_NAMESPACE();
namespace spectrail::audio::flac::HWY_NAMESPACE {

using namespace cpu::HWY_NAMESPACE;

namespace {

using IntVec = hn::Vec<Ints>;
static_assert(kRowCount % kLanes == 0);

int excess_bits(const Predictor& predictor) {
  return std::max(0, predictor.sample_bits + predictor.shift - 32);
}

// Lanes without a predictor get 0.
template <class Field>
HWY_INLINE IntVec in_lanes(std::span<const Predictor> predictors, Field field) {
  std::array<int32_t, kLanes> values;
  for (size_t lane = 0; lane < kLanes; ++lane)
    values[lane] = lane < predictors.size() ? field(predictors[lane]) : 0;
  return hn::LoadU(kInts, values.data());
}

// The samples before `next`. The latest comes last, and from a register.
template <int kOrder>
HWY_INLINE IntVec add_weighted(IntVec sum, const std::array<IntVec, kOrder>& weights,
                               const IntVec* next, IntVec latest) {
#pragma GCC unroll 32
  for (int j = kOrder - 1; j > 0; --j) sum = sum + weights[j] * next[-1 - j];
  return sum + weights[0] * latest;
}

// A sample depends on the one before it, so each lane takes a subframe of its own. All is scaled
// to put the sample in the top bits of 32: what overflows there cannot matter, since a true sample
// fits, and one shift then both divides the prediction and restores the sign.
//
// If a sample and the shift together pass 32 bits, the sample's lowest bits are weighed apart, and
// take their share of the shift before they join the sum.
template <int kOrder, bool kIsWide>
HWY_FLATTEN void predict_tile(std::span<const Predictor> predictors, Rows rows, int length) {
  constexpr int kPieceLength = 128;
  const IntVec spare_bits =
      in_lanes(predictors, [](const Predictor& p) { return 32 - p.sample_bits; });
  const IntVec wasted_bits = in_lanes(predictors, [](const Predictor& p) { return p.wasted_bits; });
  const auto scale_of = [](const Predictor& p) {
    return 32 - p.sample_bits - p.shift + excess_bits(p);
  };
  const IntVec scale_bits = in_lanes(predictors, scale_of);
  const IntVec low_bits = in_lanes(predictors, excess_bits);
  const IntVec low_mask = (hn::Set(kInts, 1) << low_bits) - hn::Set(kInts, 1);
  std::array<IntVec, kOrder> coefficients;
  std::array<IntVec, kOrder> weights;
  for (int j = 0; j < kOrder; ++j) {
    coefficients[j] = in_lanes(predictors, [j](const Predictor& p) { return p.coefficients[j]; });
    weights[j] = coefficients[j] << scale_bits;
  }
  std::array<IntVec, kOrder + kPieceLength> history;  // without the low bits
  std::array<IntVec, kOrder + kPieceLength> low_history;
  IntVec* const piece = history.data() + kOrder;
  IntVec* const low_piece = low_history.data() + kOrder;
  IntVec latest = hn::Zero(kInts);
  IntVec latest_low = latest;
  for (int j = 0; j < kOrder; ++j) history[j] = low_history[j] = latest;

  // A short file has few rows, and the others stay out of the cache.
  const int64_t row_count = std::ssize(predictors);
  std::array<float, kLanes * kPieceLength> all_rows;
  TileRows tile{};
  for (int first = 0; first < length; first += kPieceLength) {
    const int count = std::min(kPieceLength, (length - first + 3) / 4 * 4);
    for (int64_t lane = 0; lane < kLanes; ++lane)
      tile.start[lane] = rows.row(std::min(lane, row_count - 1)) + first;
    read_columns(tile, 0, count, [&](int64_t i, Vec bits) HWY_ATTR {
      const IntVec code = hn::BitCast(kInts, bits);
      IntVec sum = (hn::ShiftRight<1>(code) ^ hn::BroadcastSignBit(hn::ShiftLeft<31>(code)))
                   << spare_bits;
      sum = add_weighted<kOrder>(sum, weights, piece + i, latest);
      if constexpr (kIsWide) {
        const IntVec low_sum =
            add_weighted<kOrder>(hn::Zero(kInts), coefficients, low_piece + i, latest_low);
        const IntVec sample = (sum + (low_sum >> low_bits << scale_bits)) >> spare_bits;
        low_piece[i] = latest_low = sample & low_mask;
        piece[i] = latest = sample >> low_bits;
      } else {
        piece[i] = latest = sum >> spare_bits;
      }
    });
    const Rows to = row_count == kLanes ? Rows{rows.data + first, rows.stride}
                                        : Rows{all_rows.data(), kPieceLength};
    const auto sample_at = [&](int64_t i) HWY_ATTR {
      const IntVec sample = kIsWide ? piece[i] << low_bits | low_piece[i] : piece[i];
      return hn::ConvertTo(kFloats, sample << wasted_bits);
    };
    write_columns(sample_at, count, to.data, to.stride);
    for (int64_t row = 0; row_count < kLanes && row < row_count; ++row)
      std::copy_n(to.row(row), count, rows.row(row) + first);
    for (int j = 0; j < kOrder; ++j) history[j] = history[count + j];
    for (int j = 0; kIsWide && j < kOrder; ++j) low_history[j] = low_history[count + j];
  }
}

template <bool kIsWide>
HWY_INLINE void predict_tile_of_order(std::span<const Predictor> predictors, Rows rows,
                                      int length) {
  const int order = std::ranges::max_element(predictors, {}, &Predictor::order)->order;
  (order <= 8    ? predict_tile<8, kIsWide>
   : order <= 12 ? predict_tile<12, kIsWide>
                 : predict_tile<kMaxOrder, kIsWide>)(predictors, rows, length);
}

// `left_of` and `right_of` take the two rows' values.
template <class Left, class Right>
HWY_INLINE void join_pair(Rows rows, int64_t length, float scale, float* HWY_RESTRICT out,
                          Left left_of, Right right_of) {
  const float* const first = rows.row(0);
  const float* const second = rows.row(1);
  for (int64_t n = 0; n < length; ++n) {
    out[2 * n] = scale * left_of(first[n], second[n]);
    out[2 * n + 1] = scale * right_of(first[n], second[n]);
  }
}

}  // namespace

void predict_tiles(std::span<const Predictor> all, Rows rows, int length) {
  for (int64_t first = 0; first < std::ssize(all); first += kLanes) {
    const auto some = all.subspan(first, std::min(kLanes, std::ssize(all) - first));
    const Rows own{rows.row(first), rows.stride};
    std::ranges::any_of(some, excess_bits) ? predict_tile_of_order<true>(some, own, length)
                                           : predict_tile_of_order<false>(some, own, length);
  }
}

HWY_FLATTEN void join_rows(const FrameHeader& frame, const StreamInfo& stream, Rows rows,
                           float* out) {
  const float scale = std::ldexp(1.0F, 1 - stream.sample_bits);
  const int64_t length = frame.block_size;
  const int64_t channel_count = stream.format.channel_count;
  const auto first = [](float a, float /*b*/) { return a; };
  const auto second = [](float /*a*/, float b) { return b; };
  // The mid channel has lost the lowest bit of the sum, which the side still has.
  const auto plus_half = [](float mid, float side) {
    return mid + static_cast<float>((static_cast<int32_t>(side) + 1) >> 1);
  };
  if (frame.stereo == Stereo::kLeftSide)
    return join_pair(rows, length, scale, out, first, std::minus());
  if (frame.stereo == Stereo::kSideRight)
    return join_pair(rows, length, scale, out, std::plus(), second);
  if (frame.stereo == Stereo::kMidSide) {
    return join_pair(rows, length, scale, out, plus_half,
                     [=](float mid, float side) { return plus_half(mid, side) - side; });
  }
  if (channel_count == 1) {
    for (int64_t n = 0; n < length; ++n) out[n] = scale * rows.data[n];
    return;
  }
  if (channel_count == 2) return join_pair(rows, length, scale, out, first, second);
  for (int64_t c = 0; c < channel_count; ++c) {
    for (int64_t n = 0; n < length; ++n) out[n * channel_count + c] = scale * rows.row(c)[n];
  }
}

}  // namespace spectrail::audio::flac::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace spectrail::audio::flac {

HWY_EXPORT(predict_tiles);
HWY_EXPORT(join_rows);

void predict(std::span<const Predictor> predictors, Rows rows, int length) {
  HWY_DYNAMIC_DISPATCH(predict_tiles)(predictors, rows, length);
}

void join_channels(const FrameHeader& frame, const StreamInfo& stream, Rows rows, float* out) {
  HWY_DYNAMIC_DISPATCH(join_rows)(frame, stream, rows, out);
}

}  // namespace spectrail::audio::flac
#endif
