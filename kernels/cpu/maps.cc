// The maps, compiled for each SIMD target. The compiler vectorises their loops.
#include <algorithm>

#include "kernels/cpu/kernels.h"
#include "kernels/formulas/maps/all.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/maps.cc"
#include <hwy/foreach_target.h>  // must precede every other Highway header
#include <hwy/highway.h>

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

// Tap by tap, since value by value would search for each.
HWY_NOINLINE void run_rows(maps::Concatenate /*map*/, const MapWork& work) {
  const int64_t rows = work.run.row_count;
  const int64_t width = work.width;
  float* column = work.output;
  for (const View view : std::span(work.run.views, work.run.view_count)) {
    if (view.length > 2) {
      for (int64_t i = 0; i < rows; ++i)
        std::copy_n(view.data + i * view.step, view.length, column + i * width);
    } else {  // too short for a call to copy it
      for (int64_t n = 0; n < view.length; ++n) {
        for (int64_t i = 0; i < rows; ++i) column[i * width + n] = view.data[i * view.step + n];
      }
    }
    column += view.length;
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
