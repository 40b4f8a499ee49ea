#include "kernels/ops/front_end/normalize.h"

#include "kernels/formulas/maps/all.h"

namespace spectrail {

RingBuffer& normalize(Flow& flow, RingBuffer& rows, int64_t width, const Count& counted,
                      const maps::FindMoments& how, const SpoolFactory& make_spool) {
  const int64_t chunk = maps::SumChunk::kRows * width;
  const Count chunks{&rows, [=, &rows](int64_t /*size*/) {
                       return (counted.so_far() + (rows.is_closed() ? chunk - 1 : 0)) / chunk;
                     }};
  const Tap first_row = columns_of(rows, 0, 0, width);
  RingBuffer& sums = flow.map(chunks, {rows_of(rows, chunk), first_row}, 2 * width,
                              maps::SumChunk(), {.length = counted});
  RingBuffer& totals =
      flow.map(count_of(sums, 2 * width), {rows_of(sums, 2 * width)}, 0, maps::AddChunks(),
               {.carry_floats = 4 * width, .ends_with_carry = true});
  RingBuffer& moments =
      flow.map(count_of(totals, 4 * width), {rows_of(totals, 4 * width), first_row}, 2 * width, how,
               {.length = counted});
  return map_once_known(flow, rows, width, columns_of(moments, 0, 0, 2 * width),
                        maps::Standardize(), make_spool);
}

RingBuffer& map_once_known(Flow& flow, RingBuffer& rows, int64_t width, const Tap& result,
                           const Formula& formula, const SpoolFactory& make_spool) {
  rows.spool_with(make_spool);
  return flow.map(count_covering(rows, width), {rows_of(rows, width), result}, width, formula,
                  {.is_burst = true});
}

}  // namespace spectrail
