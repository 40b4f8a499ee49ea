#include "kernels/ops/flow/pass.h"

#include <algorithm>

namespace spectrail {
namespace {

// Backend::batch_bytes() allows for this many times as much in all, before padding doubles it.
constexpr int64_t kChainAllowance = 10;

}  // namespace

void Pass::begin(size_t budget_bytes, int64_t most_input_floats) {
  graph.clear();
  graph.arrays.reserve(32);
  graph.pieces.reserve(16);
  graph.results.reserve(8);
  graph.inputs.reserve(16);
  graph.calls.reserve(8);
  tables_.clear();
  budget_bytes_ = budget_bytes;
  input_limit = most_input_floats;
  has_more_input = is_cut_short = false;
  fft_points = least_share_ = 0;
  first_input_ = 0;
  cost_ = scalable_cost_ = {};
}

Piece Pass::piece_of(std::span<const float> host) {
  graph.arrays.push_back({host.data(), std::ssize(host)});
  return {static_cast<int>(graph.arrays.size()) - 1, 0, std::ssize(host)};
}

Piece Pass::piece_of(const Table& table) {
  const Piece piece = piece_of(*tables_.emplace_back(table).words);
  graph.arrays.back().table_id = table.id;
  return piece;
}

std::span<const std::byte> Pass::settings_of(const Table& table) {
  return std::as_bytes(std::span(*tables_.emplace_back(table).words));
}

void Pass::begin_input(int64_t position, int64_t step, int64_t length) {
  takes_results_ = false;
  graph.inputs.push_back({graph.pieces.size(), graph.pieces.size(), 0, position, step, length});
}

size_t Pass::begin_results() {
  takes_results_ = true;
  return graph.results.size();
}

void Pass::add(Piece piece) {
  if (piece.count <= 0) return;
  if (takes_results_) {
    const float* const host =
        piece.array == Piece::kZeros ? nullptr : graph.arrays[piece.array].host;
    graph.results.push_back({piece, host != nullptr ? host + piece.offset : nullptr});
    return;
  }
  graph.pieces.push_back(piece);
  graph.inputs.back().end_piece = graph.pieces.size();
  graph.inputs.back().count += piece.count;
}

void Pass::add_input(Piece piece) {
  begin_input(0, 0, piece.count);
  add(piece);
}

void Pass::add_input(const Tap& tap, int64_t first_row, int64_t row_count, Piece before) {
  const int64_t begin = tap.begin(first_row);
  begin_input(begin, tap.begin(first_row + 1) - begin, tap.length);
  add(before);
  tap.buffer->read(*this, begin, tap.end(first_row + row_count - 1));
}

Piece Pass::add_call(Call call, Size size) {
  call.first_input = std::exchange(first_input_, graph.inputs.size());
  call.end_input = first_input_;
  call.first_output = static_cast<int>(graph.arrays.size());
  const RowSizes sizes =
      call.stage != nullptr ? call.stage->sizes : RowSizes{call.width, call.carry_floats};
  int64_t output = 0;
  for (const int64_t width : call.stage != nullptr ? std::span<const int64_t>(call.stage->widths)
                                                   : std::span(&sizes.row, 1)) {
    const bool is_first = std::ssize(graph.arrays) == call.first_output;
    output +=
        graph.arrays.emplace_back(nullptr, call.row_count * width + (is_first ? sizes.carry : 0))
            .count;
  }
  int64_t input = 0;
  int64_t new_input = 0;
  for (const Input& each : graph.inputs_of(call)) {
    input += each.count;
    new_input += std::min(each.count, each.step * call.row_count);
  }
  const int64_t scratch = call.row_count * sizes.scratch;
  cost_.add(input + output, output, scratch);
  if (size == Size::kFollowsInput && call.row_count > 1) {
    output -= sizes.carry;
    // Only a stage's own loops go over its rows often enough to need them in the cache.
    const int64_t own = call.stage != nullptr ? new_input + output : 0;
    // Only the calls that make up much of the cost say how small a step may be.
    const int64_t floats = std::max(own, (output + scratch) / kChainAllowance);
    if (floats / 2 > scalable_cost_.floats()) least_share_ = 0;
    if (floats >= scalable_cost_.floats() / 2) {
      const int64_t least_rows = call.stage != nullptr && sizes.is_tiled ? kTileRows : 1;
      least_share_ = std::max(
          least_share_, static_cast<double>(least_rows) / static_cast<double>(call.row_count));
    }
    scalable_cost_.add(own, output, scratch);
  }
  graph.calls.push_back(call);
  return {call.first_output, 0, graph.arrays[call.first_output].count};
}

void Pass::Cost::add(int64_t own, int64_t output, int64_t own_scratch) {
  largest = std::max(largest, own);
  outputs += output;
  scratch = std::max(scratch, own_scratch);
}

int64_t Pass::Cost::floats() const {
  return std::max(largest, (outputs + scratch) / kChainAllowance);
}

size_t Pass::bytes() const {
  return cost_.floats() * sizeof(float);
}

// It exceeds the budget rather than leave most of a tile empty.
double Pass::affordable_share() const {
  return std::max(least_share_,
                  static_cast<double>(budget_bytes_) /
                      static_cast<double>((scalable_cost_.floats() + 1) * sizeof(float)));
}

void append_results(const Graph& graph, size_t first, size_t end, std::vector<float>& values) {
  const auto results = std::span(graph.results).subspan(first, end - first);
  if (values.empty()) {
    size_t count = 0;
    for (const Result& result : results) count += result.piece.count;
    values.reserve(count);
  }
  for (const Result& result : results) {
    if (result.data == nullptr) {
      values.resize(values.size() + result.piece.count);
    } else {
      values.insert(values.end(), result.data, result.data + result.piece.count);
    }
  }
}

}  // namespace spectrail
