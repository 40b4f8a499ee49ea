// Tiles: one frame in each lane, and the transposes between tiles and rows in memory.
// Highway includes this once for each target, so the guard toggles.
#if defined(SPECTRAIL_CPU_TILE_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef SPECTRAIL_CPU_TILE_INL_H
#undef SPECTRAIL_CPU_TILE_INL_H
#else
#define SPECTRAIL_CPU_TILE_INL_H
#endif

#include <hwy/highway.h>

#include <array>
#include <cstdint>

#include "kernels/backend/ragged.h"
#include "kernels/cpu/buffer.h"

HWY_BEFORE_NAMESPACE();
namespace spectrail::cpu::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

using Floats = hn::CappedTag<float, kMaxLanes>;
using Vec = hn::Vec<Floats>;
inline constexpr Floats kFloats;
inline constexpr int64_t kLanes = hn::MaxLanes(kFloats);
using Ints = hn::RebindToSigned<Floats>;
inline constexpr Ints kInts;

// For a scalar formula that the back ends share: the compiler makes one vector of the lanes. Each
// must touch only its own values, and the caller be HWY_FLATTEN.
template <class Visit>
HWY_INLINE void for_each_lane(Visit visit) {
#pragma GCC ivdep
#pragma GCC unroll 1
  for (int lane = 0; lane < kLanes; ++lane) visit(lane);
}

HWY_INLINE Vec splat(float value) {
  return hn::Set(kFloats, value);
}

// A view of aligned memory in which element i holds value i of every frame.
struct Tile {
  float* data;

  HWY_INLINE Vec operator[](int64_t i) const { return hn::Load(kFloats, data + i * kLanes); }
  HWY_INLINE void set(int64_t i, Vec value) const { hn::Store(value, kFloats, data + i * kLanes); }
  HWY_INLINE Tile from(int64_t i) const { return {data + i * kLanes}; }

  HWY_INLINE void zero(int64_t begin, int64_t end) const {
    for (int64_t i = begin; i < end; ++i) set(i, hn::Zero(kFloats));
  }
};

// The frames of one tile, which may come from several runs.
struct TileRows {
  std::array<const float*, kLanes> start;
  std::array<int64_t, kLanes> run_index;
  int64_t first_row;
  int64_t count;  // lanes past this repeat the last frame
};

// Row r of a run starts `r * row_step` floats after `input + run.input_offset`.
template <class Visit>
HWY_INLINE void for_each_tile(const RaggedBatch& batch, const float* input, int64_t row_step,
                              Visit visit) {
  const std::vector<Run>& runs = batch.runs();
  int64_t r = 0;
  for (int64_t first_row = 0; first_row < batch.row_count(); first_row += kLanes) {
    TileRows rows{{}, {}, first_row, HWY_MIN(kLanes, batch.row_count() - first_row)};
    for (int64_t lane = 0; lane < kLanes; ++lane) {
      const int64_t row = first_row + HWY_MIN(lane, rows.count - 1);
      if (row == runs[r].first_row + runs[r].row_count) ++r;
      rows.start[lane] = input + runs[r].input_offset + (row - runs[r].first_row) * row_step;
      rows.run_index[lane] = r;
    }
    visit(rows);
  }
}

#if HWY_TARGET != HWY_SCALAR
// Four floats from every fourth row, a row to each 128-bit block. Loading the blocks apart leaves
// only shuffles within a block, which are the cheap ones on every target.
template <class D>
HWY_INLINE hn::Vec<D> load_blocks(D d, const float* const* rows, int64_t column) {
  if constexpr (hn::MaxLanes(D()) == 4) {
    return hn::LoadU(d, rows[0] + column);
  } else {
    const hn::Half<D> half;
    return hn::Combine(d, load_blocks(half, rows + hn::MaxLanes(half), column),
                       load_blocks(half, rows, column));
  }
}

template <class D>
HWY_INLINE void store_blocks(D d, hn::Vec<D> blocks, float* row, int64_t row_floats) {
  if constexpr (hn::MaxLanes(D()) == 4) {
    hn::StoreU(blocks, d, row);
  } else {
    const hn::Half<D> half;
    store_blocks(half, hn::LowerHalf(half, blocks), row, row_floats);
    store_blocks(half, hn::UpperHalf(half, blocks), row + hn::MaxLanes(half) * row_floats,
                 row_floats);
  }
}

// Transposes the 4 x 4 matrix in each 128-bit block.
HWY_INLINE void transpose_blocks(Vec& a, Vec& b, Vec& c, Vec& d) {
  const Vec ac_low = hn::InterleaveLower(kFloats, a, c);
  const Vec ac_high = hn::InterleaveUpper(kFloats, a, c);
  const Vec bd_low = hn::InterleaveLower(kFloats, b, d);
  const Vec bd_high = hn::InterleaveUpper(kFloats, b, d);
  a = hn::InterleaveLower(kFloats, ac_low, bd_low);
  b = hn::InterleaveUpper(kFloats, ac_low, bd_low);
  c = hn::InterleaveLower(kFloats, ac_high, bd_high);
  d = hn::InterleaveUpper(kFloats, ac_high, bd_high);
}
#endif

// Calls take(i, column i of the rows) for each i in [begin, end).
template <class Take>
HWY_INLINE void read_columns(const TileRows& rows, int64_t begin, int64_t end, const Take& take) {
  const std::array<const float*, kLanes> start = rows.start;  // a copy can stay in registers
  int64_t rest = begin;
#if HWY_TARGET != HWY_SCALAR
  rest = end - (end - begin) % 4;
  for (int64_t i = begin; i < rest; i += 4) {
    Vec a = load_blocks(kFloats, start.data(), i);
    Vec b = load_blocks(kFloats, start.data() + 1, i);
    Vec c = load_blocks(kFloats, start.data() + 2, i);
    Vec d = load_blocks(kFloats, start.data() + 3, i);
    transpose_blocks(a, b, c, d);
    take(i, a);
    take(i + 1, b);
    take(i + 2, c);
    take(i + 3, d);
  }
#endif
  for (int64_t i = rest; i < end; ++i) {
    std::array<float, kLanes> column;
    for (int64_t lane = 0; lane < kLanes; ++lane) column[lane] = start[lane][i];
    take(i, hn::LoadU(kFloats, column.data()));
  }
}

// Writes column(0), column(1), ... as kLanes rows that lie `row_step` floats apart.
template <class Column>
HWY_INLINE void write_columns(Column column, int64_t count, float* rows, int64_t row_step) {
  int64_t i = 0;
#if HWY_TARGET != HWY_SCALAR
  for (; i + 4 <= count; i += 4) {
    Vec a = column(i);
    Vec b = column(i + 1);
    Vec c = column(i + 2);
    Vec d = column(i + 3);
    transpose_blocks(a, b, c, d);
    store_blocks(kFloats, a, rows + i, row_step);
    store_blocks(kFloats, b, rows + row_step + i, row_step);
    store_blocks(kFloats, c, rows + 2 * row_step + i, row_step);
    store_blocks(kFloats, d, rows + 3 * row_step + i, row_step);
  }
#endif
  for (; i < count; ++i) {
    std::array<float, kLanes> values;
    hn::StoreU(column(i), kFloats, values.data());
    for (int64_t lane = 0; lane < kLanes; ++lane) rows[lane * row_step + i] = values[lane];
  }
}

// Writes a tile of `row_floats` elements as kLanes consecutive rows.
HWY_INLINE void write_rows(Tile tile, int64_t row_floats, float* rows) {
  write_columns([=](int64_t i) HWY_ATTR { return tile[i]; }, row_floats, rows, row_floats);
}

}  // namespace spectrail::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
