// The planning of a step: one pass over a flow's nodes, in which each adds the calls that its input
// allows to a graph.
#pragma once

#include "kernels/backend/graph.h"
#include "kernels/ops/flow/ring_buffer.h"
#include "kernels/ops/flow/table.h"

namespace spectrail {

class Pass {
 public:
  void begin(size_t budget_bytes, int64_t most_input_floats);

  // The host's floats must stay as they are until the step is committed.
  Piece piece_of(std::span<const float> host);
  Piece piece_of(const Table& table);
  std::span<const std::byte> settings_of(const Table& table);

  // Pieces go to the last of these that was begun. Empty ones are left out.
  void begin_input(int64_t position = 0, int64_t step = 0, int64_t length = 0);
  size_t begin_results();
  void add(Piece piece);
  size_t end_results() const { return graph.results.size(); }
  // Calls take(piece) for each of a stretch of a buffer.
  template <class Take>
  void for_each_piece(RingBuffer& buffer, int64_t begin, int64_t end, Take take) {
    const size_t first = graph.pieces.size();
    begin_input();
    buffer.read(*this, begin, end);
    for (size_t i = first; i < graph.pieces.size(); ++i) take(graph.pieces[i]);
    graph.inputs.pop_back();
    graph.pieces.resize(first);
  }

  // Whole inputs. A tap's may have a piece before its rows.
  void add_input(Piece piece);
  void add_input(const Tap& tap, int64_t first_row, int64_t row_count, Piece before = {});

  // What less input would not make smaller is a burst, and its node must keep it to the budget.
  enum class Size { kFollowsInput, kBurst };
  // It takes the inputs since the last call, and gives its first output. The others follow that
  // among the arrays.
  Piece add_call(Call call, Size size = Size::kFollowsInput);

  size_t budget_bytes() const { return budget_bytes_; }
  size_t bytes() const;
  // The share of the step's input that would keep it within the budget.
  double affordable_share() const;

  Graph graph;
  int64_t input_limit = 0;      // in floats
  bool has_more_input = false;  // than this step takes
  bool is_cut_short = false;    // a node has left work for want of budget
  double fft_points = 0;

 private:
  // In floats.
  struct Cost {
    void add(int64_t own, int64_t output, int64_t own_scratch);
    int64_t floats() const;

    int64_t largest = 0;
    int64_t outputs = 0;
    int64_t scratch = 0;
  };

  size_t budget_bytes_ = 0;
  bool takes_results_ = false;
  size_t first_input_ = 0;
  std::vector<Table> tables_;  // which must outlive the step
  Cost cost_;
  Cost scalable_cost_;
  double least_share_ = 0;
};

// The floats of results [first, end).
void append_results(const Graph& graph, size_t first, size_t end, std::vector<float>& values);

}  // namespace spectrail
