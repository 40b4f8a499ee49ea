// One clip's share of a batch: the calls of a chain of stages, and where each finds its input. What
// lies between the stages belongs to the back end, and only the results come back.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>
#include <tuple>
#include <vector>

#include "kernels/backend/ragged.h"
#include "kernels/backend/stage.h"
#include "kernels/formulas/maps/all.h"

namespace spectrail {

// Floats of the host's, or else an output of a call.
struct Array {
  const float* host = nullptr;
  int64_t count = 0;
  uint64_t table_id = 0;        // if set, the host's floats never change, and a GPU may keep them
  const float* data = nullptr;  // in the back end's memory, which sets it
};

struct Piece {
  static constexpr int kZeros = -1;  // in place of an array

  int array;
  int64_t offset;
  int64_t count;
};

// Pieces end to end. They become a View.
struct Input {
  size_t first_piece;
  size_t end_piece;
  int64_t count;
  int64_t position;
  int64_t step;
  int64_t length;
};

// It becomes a Run.
struct Call {
  const Stage* stage = nullptr;
  Formula formula;  // if it has no stage
  int level = 0;    // above those of the calls that it reads
  int64_t first_index = 0;
  int64_t row_count = 0;
  int64_t length = 0;
  int64_t width = 0;  // these two are a formula's
  int64_t carry_floats = 0;
  std::span<const std::byte> settings;  // that the stage's plan asks of each run
  size_t first_input = 0;
  size_t end_input = 0;
  int first_output = 0;  // among the arrays
};

struct Result {
  Piece piece;  // of a call's output
  const float* data =
      nullptr;  // on the host. The back end sets it, and it lasts until its next run
};

struct Graph {
  void clear() {
    arrays.clear();
    pieces.clear();
    inputs.clear();
    calls.clear();
    results.clear();
  }

  std::span<const Input> inputs_of(const Call& call) const {
    return std::span(inputs).subspan(call.first_input, call.end_input - call.first_input);
  }
  std::span<const Piece> pieces_of(const Input& input) const {
    return std::span(pieces).subspan(input.first_piece, input.end_piece - input.first_piece);
  }

  // Null for zeros.
  const float* data_of(const Piece& piece) const {
    return piece.array == Piece::kZeros ? nullptr : arrays[piece.array].data + piece.offset;
  }

  // Null unless its pieces lie end to end already.
  const float* data_of(const Input& input) const {
    const float* const first = input.count > 0 ? data_of(pieces[input.first_piece]) : nullptr;
    for (int64_t count = 0; const Piece& piece : pieces_of(input)) {
      if (first == nullptr || data_of(piece) != first + count) return nullptr;
      count += piece.count;
    }
    return first;
  }

  std::vector<Array> arrays;
  std::vector<Piece> pieces;
  std::vector<Input> inputs;
  std::vector<Call> calls;
  std::vector<Result> results;
};

struct GraphCall {
  Graph* graph;
  const Call* call;
};

// Calls that one launch serves: those of one level and one stage or kind of formula.
using Launch = std::span<const GraphCall>;

// Puts the calls of several graphs into launches, in an order in which they can run.
class Schedule {
 public:
  void make(std::span<Graph* const> graphs) {
    calls_.clear();
    launches_.clear();
    for (Graph* const graph : graphs) {
      for (const Call& call : graph->calls) calls_.push_back({graph, &call});
    }
    const auto key = [](const GraphCall& of) {
      const Call& call = *of.call;
      return std::tuple(call.level, call.stage != nullptr ? call.stage->id : 0,
                        call.formula.index());
    };
    // A graph's calls keep their order, without the allocation that a stable sort would make.
    std::ranges::sort(calls_, {}, [&](const GraphCall& of) { return std::pair(key(of), of.call); });
    for (auto first = calls_.begin(); first != calls_.end();) {
      const auto end = std::ranges::upper_bound(first, calls_.end(), key(*first), {}, key);
      launches_.emplace_back(first, end);
      first = end;
    }
  }

  const std::vector<Launch>& launches() const { return launches_; }

 private:
  std::vector<GraphCall> calls_;
  std::vector<Launch> launches_;
};

inline size_t output_count(Launch launch) {
  return launch[0].call->stage != nullptr ? launch[0].call->stage->widths.size() : 1;
}

// Of all the launch's calls.
inline int64_t output_floats(Launch launch, size_t output) {
  int64_t floats = 0;
  for (const auto& [graph, call] : launch)
    floats += graph->arrays[call->first_output + output].count;
  return floats;
}

// The calls' outputs lie end to end from there.
inline void place_output(Launch launch, size_t output, const float* data) {
  for (const auto& [graph, call] : launch) {
    Array& array = graph->arrays[call->first_output + output];
    array.data = data;
    data += array.count;
  }
}

// A stage's kernels count their input from one address.
inline Run make_run(const Call& call, const View* views, const View& first, const float* input) {
  return {floats_between(input, first.data),
          0,
          call.row_count,
          call.first_index,
          call.length,
          views,
          static_cast<int>(call.end_input - call.first_input)};
}

}  // namespace spectrail
