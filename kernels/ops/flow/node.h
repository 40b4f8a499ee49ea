#pragma once

#include <vector>

#include "kernels/ops/flow/pass.h"

namespace spectrail {

// Makes rows from what its taps give. It only plans the work, and changes its state in commit().
class Node {
 public:
  // A node's calls may take this many levels from level() on.
  static constexpr int kLevels = 4;

  Node(Count count, std::vector<Tap> taps, size_t output_count = 1);
  Node(const Node&) = delete;
  Node& operator=(const Node&) = delete;
  virtual ~Node() = default;

  // After the nodes that it reads. It closes its outputs once they are whole.
  void plan(Pass& pass);
  // Once that step has run, and before the nodes that it reads.
  void commit(const Graph& graph);

  RingBuffer& output() { return outputs[0]; }

  std::vector<RingBuffer> outputs;

 protected:
  // Adds calls for some of the rows whose input has all come, extends the outputs with what those
  // will give, and says how many they were.
  virtual int64_t add_rows(Pass& pass, int64_t first, int64_t ready) = 0;
  // After the last rows, in their step.
  virtual void add_end(Pass& /*pass*/) {}
  // For any state of its own, if it added rows.
  virtual void keep(const Graph& /*graph*/) {}

  void extend(Piece piece) { output().extend(piece.array, piece.offset, piece.count); }
  bool has_rows_in_step() const { return was_asked_; }
  int level() const { return level_; }
  const Count& count() const { return count_; }
  const std::vector<Tap>& taps() const { return taps_; }

 private:
  int64_t ready_rows(int64_t most) const;

  Count count_;
  std::vector<Tap> taps_;
  std::vector<int64_t> marks_;
  int level_ = 0;
  int64_t row_ = 0;
  bool has_ended_ = false;
  // Of the step.
  int64_t step_rows_ = 0;
  bool was_asked_ = false;
  bool ends_ = false;
};

// Whole tiles, if more rows will come at once.
inline int64_t tiled_rows(const Pass& pass, const Stage& stage, int64_t ready) {
  const bool rounds = pass.has_more_input && stage.sizes.is_tiled && ready > kTileRows;
  return rounds ? ready / kTileRows * kTileRows : ready;
}

}  // namespace spectrail
