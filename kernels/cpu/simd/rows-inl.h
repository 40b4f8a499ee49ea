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

HWY_NOINLINE inline void transform_wide_row(const RowFftPlan& plan, Row row, Tile work) {
  const int64_t points = plan.along.size;
  for (int64_t n = 0; n < points; ++n) store_complex(work, n, row.load(n * kLanes));
  run_passes(plan.along, 0, work, points);

  const Tile joint = work.from(2 * points);
  for (int64_t k = 0; k < points; k += kLanes) {
    TileRows bins{};
    for (int64_t i = 0; i < kLanes; ++i)
      bins.start[i] = work.from(2 * int64_t{plan.along.position[k + i]}).data;
    read_columns(bins, 0, kLanes, [=](int64_t l, Vec x) HWY_ATTR { joint.set(2 * l, x); });
    read_columns(bins, kLanes, 2 * kLanes,
                 [=](int64_t l, Vec x) HWY_ATTR { joint.set(2 * (l - kLanes) + 1, x); });
    for (int64_t l = 1; l < kLanes; ++l) {
      const float* const fine = &plan.fine[2 * l * kLanes];
      const Complex by = multiply(
          Complex{hn::LoadU(kFloats, fine), hn::LoadU(kFloats, fine + kLanes)}, plan.coarse[k + l]);
      const Complex x = load_complex(joint, l);
      store_complex(
          joint, l,
          {hn::NegMulAdd(x.im, by.im, x.re * by.re), hn::MulAdd(x.re, by.im, x.im * by.re)});
    }
    run_passes(plan.across, 0, joint, kLanes);
    for (int64_t l = 0; l < kLanes; ++l) {
      row.store(k + l * points, load_complex(joint, plan.across.position[l]));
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
    const Tile work{plans.work.reserve(row_floats + 2 * kLanes * kLanes)};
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

}  // namespace spectrail::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
