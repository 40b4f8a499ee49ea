// Weighted sums over a tile: the mel bands and the DCT.
// Highway includes this once for each target, so the guard toggles.
#if defined(SPECTRAIL_CPU_PRODUCTS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef SPECTRAIL_CPU_PRODUCTS_INL_H
#undef SPECTRAIL_CPU_PRODUCTS_INL_H
#else
#define SPECTRAIL_CPU_PRODUCTS_INL_H
#endif

#include <vector>

#include "kernels/cpu/simd/tile-inl.h"
#include "kernels/design/mel_bank.h"

HWY_BEFORE_NAMESPACE();
namespace spectrail::cpu::HWY_NAMESPACE {

// Several sums run side by side, to hide the latency of each addition.
HWY_INLINE Vec dot(const float* weights, Tile values, int64_t count, int64_t step = 1) {
  Vec a = hn::Zero(kFloats);
  Vec b = a;
  Vec c = a;
  Vec d = a;
  int64_t i = 0;
  for (; i + 4 <= count; i += 4) {
    a = hn::MulAdd(splat(weights[i * step]), values[i], a);
    b = hn::MulAdd(splat(weights[(i + 1) * step]), values[i + 1], b);
    c = hn::MulAdd(splat(weights[(i + 2) * step]), values[i + 2], c);
    d = hn::MulAdd(splat(weights[(i + 3) * step]), values[i + 3], d);
  }
  if (i < count) a = hn::MulAdd(splat(weights[i * step]), values[i], a);
  if (i + 1 < count) b = hn::MulAdd(splat(weights[(i + 1) * step]), values[i + 1], b);
  if (i + 2 < count) c = hn::MulAdd(splat(weights[(i + 2) * step]), values[i + 2], c);
  return (a + b) + (c + d);
}

// Calls take(b, band b).
template <class Take>
HWY_INLINE void for_each_mel_band(const MelBank& bank, Tile power, Take take) {
  const float* const weights = bank.weights.data();
  int64_t b = 0;
  for (const MelBand& band : bank.bands) {
    take(b++, dot(weights + band.first_weight, power.from(band.first_bin), band.bin_count));
  }
}

HWY_NOINLINE inline void apply_mel(const MelBank& bank, Tile power, Tile mel) {
  for_each_mel_band(bank, power, [=](int64_t b, Vec band) HWY_ATTR { mel.set(b, band); });
}

inline void apply_dct(const std::vector<float>& dct, int64_t bands, Tile log_mel, Tile mfcc) {
  const int64_t terms = std::ssize(dct) / bands;
  for (int64_t k = 0; k < terms; ++k) mfcc.set(k, dot(&dct[k], log_mel, bands, terms));
}

}  // namespace spectrail::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
