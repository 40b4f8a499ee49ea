// The maps, compiled for each SIMD target. The compiler vectorises their loops.
#include <algorithm>

#include "kernels/cpu/kernels.h"
#include "kernels/formulas/maps/all.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/maps.cc"
#include <hwy/foreach_target.h>  // must precede every other Highway header

#include "kernels/cpu/simd/tile-inl.h"

HWY_BEFORE_NAMESPACE();
namespace spectrail::cpu::HWY_NAMESPACE {

namespace {

// The formula is copied, so that the compiler knows that no output changes it.
template <class Map>
HWY_NOINLINE HWY_FLATTEN void run_rows(const Map map, const MapWork& work) {
  const Run run = work.run;
  const int64_t width = work.width;
  if constexpr (maps::ByValue<Map>) {
    for (int64_t i = 0; i < run.row_count; ++i) {
      const Row row(run, i);
      float* HWY_RESTRICT const output = work.output + i * width;
#pragma GCC ivdep
      for (int64_t column = 0; column < width; ++column) output[column] = map(row, column);
    }
  } else if constexpr (maps::ByRow<Map>) {
    for (int64_t i = 0; i < run.row_count; ++i) map(Row(run, i), work.output + i * width);
  } else if constexpr (maps::ByRowInLanes<Map>) {
    for (int64_t i = 0; i < run.row_count; ++i)
      map(Row(run, i), work.output + i * width, OneLane());
  } else {
    maps::MapRun<Map>{map, run, work.output, width, work.carry_floats}.scan(OneLane());
  }
}

// A clip's ends are one row each, whose samples and first mirror images are plain copies.
HWY_NOINLINE void run_rows(maps::Pad map, const MapWork& work) {
  const Row row(work.run, 0);
  const int64_t begin = map.first + row.index;
  const int64_t end = begin + work.width;
  const int64_t last = row.length - 1;
  if (work.run.row_count > 1 || map.preemphasis != 0 || begin < -last || end > 2 * last)
    return run_rows<maps::Pad>(map, work);
  const float* HWY_RESTRICT const samples = row.at(0, 0);
  float* HWY_RESTRICT const output = work.output - begin;
  const bool mirrors = is_mirrored(map.padding);
  const int64_t repeated = map.padding == Padding::kKaldi ? 1 : 0;
  int64_t n = begin;
  for (; n < std::min<int64_t>(end, 0); ++n) output[n] = mirrors ? samples[-n - repeated] : 0;
  for (; n < std::min(end, last + 1); ++n) output[n] = samples[n];
  for (; n < end; ++n) output[n] = mirrors ? samples[2 * last + repeated - n] : 0;
}

// Constant strides let it vectorise.
template <class From, class To>
HWY_INLINE void copy_column(const float* HWY_RESTRICT from, From from_stride, int64_t count,
                            float* HWY_RESTRICT to, To to_stride) {
  for (int64_t i = 0; i < count; ++i) to[i * to_stride] = from[i * from_stride];
}

// Tap by tap, since value by value would search for each.
HWY_NOINLINE void run_rows(maps::Concatenate /*map*/, const MapWork& work) {
  const int64_t rows = work.run.row_count;
  const int64_t width = work.width;
  float* column = work.output;
  for (const View view : std::span(work.run.views, work.run.view_count)) {
    if (view.length > 2) {
      for (int64_t i = 0; i < rows; ++i)
        std::copy_n(view.data + i * view.step, view.length, column + i * width);
    } else if (view.step == 2 && width == 1) {  // one of two channels
      copy_column(view.data, std::integral_constant<int, 2>(), rows, column,
                  std::integral_constant<int, 1>());
    } else {  // too short for a call to copy it
      for (int64_t n = 0; n < view.length; ++n)
        copy_column(view.data + n, view.step, rows, column + n, width);
    }
    column += view.length;
  }
}

// A tile's columns are the stretches of the result's rows.
HWY_NOINLINE void run_rows(maps::Transpose map, const MapWork& work) {
  const int64_t width = work.run.length;
  const int64_t count = work.width;
  if (count < kLanes) return run_rows<maps::Transpose>(map, work);
  for (int64_t next = 0; next < count; next += kLanes) {
    const int64_t first = std::min(next, count - kLanes);
    TileRows rows{};
    for (int64_t lane = 0; lane < kLanes; ++lane)
      rows.start[lane] = work.run.views[0].data + (first + lane) * width;
    read_columns(rows, 0, width, [=, output = work.output + first](int64_t i, Vec column) HWY_ATTR {
      hn::StoreU(column, kFloats, output + i * count);
    });
  }
}

template <size_t... kIndices>
constexpr auto make_runners(std::index_sequence<kIndices...> /*indices*/) {
  return std::array<void (*)(const Formula&, const MapWork&), sizeof...(kIndices)>{
      [](const Formula& formula, const MapWork& work) {
        run_rows(*std::get_if<kIndices>(&formula), work);
      }...};
}

}  // namespace

void run_map(const Formula& formula, const MapWork& work) {
  static constexpr auto kRunners =
      make_runners(std::make_index_sequence<std::variant_size_v<maps::Any>>());
  kRunners[formula.index()](formula, work);
}

}  // namespace spectrail::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace spectrail::cpu {

HWY_EXPORT(run_map);

void compute(const Formula& formula, const MapWork& work) {
  HWY_DYNAMIC_DISPATCH(run_map)(formula, work);
}

}  // namespace spectrail::cpu
#endif
