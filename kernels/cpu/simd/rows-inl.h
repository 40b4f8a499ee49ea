// Complex rows with their real and imaginary parts apart, so that vectors run along them.
// Highway includes this once for each target, so the guard toggles.
#if defined(SPECTRAIL_CPU_ROWS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef SPECTRAIL_CPU_ROWS_INL_H
#undef SPECTRAIL_CPU_ROWS_INL_H
#else
#define SPECTRAIL_CPU_ROWS_INL_H
#endif

#include <algorithm>

#include "kernels/cpu/simd/fft-inl.h"

HWY_BEFORE_NAMESPACE();
namespace spectrail::cpu::HWY_NAMESPACE {

// `size` real parts, then `size` imaginary ones.
struct Row {
  Row(float* data, int64_t size) : re(data), im(data + size) {}

  HWY_INLINE Complex load(int64_t i) const {
    return {hn::LoadU(kFloats, re + i), hn::LoadU(kFloats, im + i)};
  }
  HWY_INLINE void store(int64_t i, Complex value) const {
    hn::StoreU(value.re, kFloats, re + i);
    hn::StoreU(value.im, kFloats, im + i);
  }

  float* re;
  float* im;
};

// From pairs of floats, or from real samples.
inline void unzip(const float* from, bool complex, int64_t count, Row to, int64_t first = 0) {
  float* HWY_RESTRICT const re = to.re + first;
  float* HWY_RESTRICT const im = to.im + first;
  if (!complex) {
    std::copy_n(from, count, re);
    std::fill_n(im, count, 0.0F);
    return;
  }
  for (int64_t i = 0; i < count; ++i) {
    re[i] = from[2 * i];
    im[i] = from[2 * i + 1];
  }
}

// To pairs of floats, or to real samples.
inline void zip(Row from, int64_t first, int64_t count, float gain, bool complex,
                float* HWY_RESTRICT to) {
  if (!complex) {
    for (int64_t i = 0; i < count; ++i) to[i] = gain * from.re[first + i];
    return;
  }
  for (int64_t i = 0; i < count; ++i) {
    to[2 * i] = gain * from.re[first + i];
    to[2 * i + 1] = gain * from.im[first + i];
  }
}

// By pairs of floats, or with a `sign` of -1 by their conjugates.
inline void multiply(Row row, const float* factors, float sign, int64_t count) {
  float* HWY_RESTRICT const re = row.re;
  float* HWY_RESTRICT const im = row.im;
  for (int64_t i = 0; i < count; ++i) {
    const float by_re = factors[2 * i];
    const float by_im = sign * factors[2 * i + 1];
    const float real = re[i] * by_re - im[i] * by_im;
    im[i] = re[i] * by_im + im[i] * by_re;
    re[i] = real;
  }
}

enum class Direction { kForward, kInverse };

// Exchanging the parts on the way in and out turns the transform into its inverse.
HWY_INLINE Row oriented(Row row, Direction direction) {
  if (direction == Direction::kInverse) std::swap(row.re, row.im);
  return row;
}

// run_pass() for a plan's first pass, which has one block, with load(point) as its input.
template <int kRadix, class Load>
HWY_INLINE void run_first_pass(const FftPass& pass, Load load, Tile work) {
  const int64_t stride = pass.stride;
  int64_t first = 0;
  const auto in = [&](int n) HWY_ATTR { return load(first + n * stride); };
  butterfly<kRadix>(nullptr, in,
                    [&](int k, Complex x) HWY_ATTR { store_complex(work, k * stride, x); });
  for (const Twiddle* twiddles = pass.twiddles.data(); ++first < stride; twiddles += kRadix - 1) {
    butterfly<kRadix>(nullptr, in, [&](int k, Complex x) HWY_ATTR {
      store_complex(work, first + k * stride, k == 0 ? x : multiply(x, twiddles[k - 1]));
    });
  }
}

// The FFT of load(0), load(1), ..., whose count is a power of two, with no pass to copy them.
template <class Load>
HWY_INLINE void transform_into(const SmoothFftPlan& plan, Load load, Tile work) {
  const FftPass& pass = plan.passes[0];
  if (pass.radix == 8) {
    run_first_pass<8>(pass, load, work);
  } else if (pass.radix == 4) {
    run_first_pass<4>(pass, load, work);
  } else {
    run_first_pass<2>(pass, load, work);
  }
  // Small blocks go through each later pass together.
  const int64_t points = pass.stride < 64 ? plan.size : pass.stride;
  for (int64_t block = 0; block < plan.size; block += points) {
    run_passes(plan, 1, work.from(2 * block), points);
  }
}

// Joins bins k to k + kLanes - 1 of the lanes' transforms into the row's, for each k in steps up to
// `end`. Bin k of the lanes is at place(k) in `bins`.
template <class Place>
HWY_INLINE void join_lanes(const RowFftPlan& plan, Tile bins, Place place, int64_t end, Row row) {
  const int64_t points = plan.along.size;
  const float* const fine = plan.fine.data();
  const Twiddle* const coarse = plan.coarse.data();
  HWY_ALIGN float storage[2 * kLanes * kLanes];
  const Tile joint{storage};
  for (int64_t k = 0; k < end; k += kLanes) {
    TileRows rows;
    for (int64_t i = 0; i < kLanes; ++i) rows.start[i] = bins.from(2 * place(k + i)).data;
    read_columns(rows, 0, 2 * kLanes, [=](int64_t i, Vec x) HWY_ATTR { joint.set(i, x); });
    const auto turned = [&](int64_t l) HWY_ATTR {
      const Complex x{joint[l], joint[kLanes + l]};
      if (l == 0) return x;
      const Complex by = multiply(Complex{hn::LoadU(kFloats, fine + 2 * l * kLanes),
                                          hn::LoadU(kFloats, fine + (2 * l + 1) * kLanes)},
                                  coarse[k + l]);
      return Complex{hn::NegMulAdd(x.im, by.im, x.re * by.re),
                     hn::MulAdd(x.re, by.im, x.im * by.re)};
    };
    const auto put = [&](int64_t l, Complex x) HWY_ATTR { row.store(k + l * points, x); };
    if constexpr (kLanes == 4 || kLanes == 8) {
      butterfly<kLanes>(nullptr, turned, put);
    } else {
      HWY_ALIGN float more[2 * kLanes * kLanes];
      for (int64_t l = 0; l < kLanes; ++l) store_complex({more}, l, turned(l));
      run_passes(plan.across, 0, {more}, kLanes);
      for (int64_t l = 0; l < kLanes; ++l) put(l, load_complex({more}, plan.across.position[l]));
    }
  }
}

HWY_NOINLINE inline void transform_wide_row(const RowFftPlan& plan, Row row, Tile work) {
  const int64_t points = plan.along.size;
  transform_into(plan.along, [=](int64_t n) HWY_ATTR { return row.load(n * kLanes); }, work);
  const int* const position = plan.along.position.data();
  join_lanes(plan, work, [=](int64_t k) { return int64_t{position[k]}; }, points, row);
}

// Half of each lane's bins give half of the row's, and the rest are their mirror images.
HWY_NOINLINE inline void transform_wide_samples(const RowFftPlan& plan, const RealFftPlan& along,
                                                const float* samples, Row row, Tile work) {
  const int64_t points = along.n_fft;
  const int64_t end = points / 2 + kLanes;
  const Tile bins = work.from(points);
  const auto load = [=](int64_t n) HWY_ATTR {
    return Complex{hn::LoadU(kFloats, samples + 2 * n * kLanes),
                   hn::LoadU(kFloats, samples + (2 * n + 1) * kLanes)};
  };
  transform_into(along.smooth, load, work);
  for_each_pair(along, work, [=](int64_t k, const BinPair& pair) HWY_ATTR {
    store_complex(bins, k, pair.low);
    store_complex(bins, points / 2 - k, pair.high);
  });
  for (int64_t k = points / 2 + 1; k < end; ++k) {
    store_complex(bins, k, conjugate(load_complex(bins, points - k)));
  }
  join_lanes(plan, bins, [](int64_t k) { return k; }, end, row);
  for (int64_t start = 0; start < plan.size; start += points) {
    for (int64_t k = start + end; k < start + points; k += kLanes) {
      const Complex image = row.load(plan.size - k - (kLanes - 1));
      row.store(k, {hn::Reverse(kFloats, image.re), hn::Neg(hn::Reverse(kFloats, image.im))});
    }
  }
}

HWY_NOINLINE inline void transform_narrow_rows(const RealFftPlan& plan, float* rows, int64_t count,
                                               Direction direction, Tile work) {
  const int64_t size = plan.points;
  const int64_t first_part = direction == Direction::kInverse ? 1 : 0;
  const Tile sorted = work.from(plan.work_floats());
  TileRows tile{};
  for (int64_t lane = 0; lane < kLanes; ++lane)
    tile.start[lane] = rows + HWY_MIN(lane, count - 1) * 2 * size;
  read_columns(tile, 0, size, [=](int64_t n, Vec x) HWY_ATTR { work.set(2 * n + first_part, x); });
  read_columns(tile, size, 2 * size,
               [=](int64_t n, Vec x) HWY_ATTR { work.set(2 * (n - size) + 1 - first_part, x); });
  complex_fft(plan, work);
  for (int64_t k = 0; k < size; ++k) {
    sorted.set(k, work[2 * int64_t{plan.position[k]} + first_part]);
    sorted.set(size + k, work[2 * int64_t{plan.position[k]} + 1 - first_part]);
  }
  write_rows(sorted, 2 * size, work.data);
  std::copy_n(work.data, count * 2 * size, rows);
}

// Transforms rows that lie end to end, in place and unscaled.
inline void transform_rows(RowFftPlans& plans, int size, float* rows, int64_t count,
                           Direction direction) {
  const RowFftPlan& plan = plans.get(size, kLanes);
  const int64_t row_floats = 2 * int64_t{size};
  if (!plan.narrow) {
    const Tile work{plans.work.reserve(row_floats)};
    for (int64_t r = 0; r < count; ++r) {
      transform_wide_row(plan, oriented({rows + r * row_floats, size}, direction), work);
    }
    return;
  }
  const Tile work{plans.work.reserve((plan.narrow->work_floats() + row_floats) * kLanes)};
  for (int64_t r = 0; r < count; r += kLanes) {
    transform_narrow_rows(*plan.narrow, rows + r * row_floats, HWY_MIN(kLanes, count - r),
                          direction, work);
  }
}

// The whole spectrum of `size` real samples.
inline void transform_samples(RowFftPlans& plans, int size, const float* samples, Row spectrum) {
  const RowFftPlan& plan = plans.get(size, kLanes);
  if (const std::optional<RealFftPlan>& along = plan.real_along) {
    const Tile work{plans.work.reserve(2 * (size + kLanes * kLanes))};
    transform_wide_samples(plan, *along, samples, spectrum, work);
    return;
  }
  unzip(samples, false, size, spectrum);
  transform_rows(plans, size, spectrum.re, 1, Direction::kForward);
}

}  // namespace spectrail::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
