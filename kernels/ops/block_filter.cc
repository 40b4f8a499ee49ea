#include "kernels/ops/block_filter.h"

#include <algorithm>
#include <ranges>

#include "kernels/ops/flow/node.h"

namespace spectrail {
namespace {

class BlockNode final : public Node {
 public:
  BlockNode(Count blocks, RingBuffer& samples, std::shared_ptr<const KeyedFilter> filter,
            std::function<Table(int)> of_key)
      : Node(std::move(blocks), {blocks_of(samples, filter->geometry)}),
        filter_(std::move(filter)),
        of_key_(std::move(of_key)) {}

 private:
  static Tap blocks_of(RingBuffer& samples, const BlockGeometry& geometry) {
    const int64_t floats = geometry.sample_floats;
    return columns_of(samples, geometry.hop * floats, -geometry.lead * floats,
                      geometry.n_fft * floats);
  }

  Crossfade::Keys keys_of(int64_t block) const {
    const BlockGeometry& geometry = filter_->geometry;
    const bool at_input = filter_->fade == Fade::kInput;
    const int64_t start = block * geometry.hop - (at_input ? geometry.lead : 0);
    return filter_->crossfade.keys_in(start, start + (at_input ? geometry.n_fft : geometry.hop));
  }

  int64_t add_rows(Pass& pass, int64_t first, int64_t ready) override {
    faded_bytes_ = 0;
    next_keys_done_ = 0;
    int64_t block = first;
    while (block < first + ready) {
      const Crossfade::Keys keys = keys_of(block);
      if (keys.first != keys.last) {
        if (!add_faded(pass, block, keys, block == first ? keys_done_ : 0)) break;
        ++block;
        continue;
      }
      const int64_t count = *std::ranges::partition_point(
          std::views::iota(int64_t{1}, first + ready - block + 1), [&](int64_t rows) {
            return block + rows < first + ready && keys_of(block + rows).last == keys.last;
          });
      extend(filter(pass, keys.first, block, count, {}));
      block += count;
    }
    return block - first;
  }

  // From `faded` if that has any floats, or else from the samples.
  Piece filter(Pass& pass, int key, int64_t block, int64_t count, Piece faded) const {
    const Stage& stage = *filter_->stage;
    const bool convolves = std::holds_alternative<ConvolutionPlan>(stage.plan);
    const Table table = of_key_(key);
    const Piece response = convolves ? pass.piece_of(table) : Piece();
    if (faded.count > 0) {
      pass.add_input(response);
      pass.add(faded);
    } else {
      pass.add_input(taps()[0], block, count, response);
    }
    return pass.add_call(
        {.stage = &stage,
         .level = level() + 1,
         .row_count = count,
         .settings = convolves ? std::span<const std::byte>() : pass.settings_of(table)});
  }

  Piece filter_faded(Pass& pass, int key, int64_t block) const {
    const BlockGeometry& geometry = filter_->geometry;
    const maps::KeyWeight weight = filter_->crossfade.weight_of(key);
    const auto fade = [&](int own_level, int64_t first_sample, int64_t floats) {
      return pass.add_call({.formula = maps::Fade{weight, first_sample, geometry.sample_floats},
                            .level = own_level,
                            .row_count = 1,
                            .width = floats});
    };
    if (filter_->fade == Fade::kOutput) {
      pass.add_input(filter(pass, key, block, 1, {}));
      return fade(level() + 2, block * geometry.hop, geometry.hop);
    }
    pass.add_input(taps()[0], block, 1);
    return filter(pass, key, block, 1,
                  fade(level(), block * geometry.hop - geometry.lead, taps()[0].length));
  }

  // Returns whether the budget allowed for all the block's keyframes. If not, their sum so far is
  // kept.
  bool add_faded(Pass& pass, int64_t block, Crossfade::Keys keys, int done_count) {
    const int64_t width = filter_->stage->sizes.row;
    std::vector<Piece> terms;
    if (done_count > 0) terms.push_back(pass.piece_of(partial_));
    int key = keys.first + done_count;
    for (; key <= keys.last && (faded_bytes_ == 0 || faded_bytes_ < pass.budget_bytes()); ++key) {
      terms.push_back(filter_faded(pass, key, block));
      faded_bytes_ += sizeof(float) * (width + taps()[0].length);
    }
    const bool is_whole = key > keys.last;
    pass.is_cut_short |= !is_whole;
    if (terms.empty()) return false;
    for (const Piece term : terms) pass.add_input(term);
    const Piece sum = pass.add_call(
        {.formula = maps::Sum(), .level = level() + 3, .row_count = 1, .width = width});
    if (is_whole) {
      extend(sum);
    } else {
      next_keys_done_ = key - keys.first;
      partial_result_ = pass.begin_results();
      pass.add(sum);
    }
    return is_whole;
  }

  void keep(const Graph& graph) override {
    keys_done_ = next_keys_done_;
    partial_.clear();
    if (keys_done_ > 0) append_results(graph, partial_result_, partial_result_ + 1, partial_);
  }

  std::shared_ptr<const KeyedFilter> filter_;
  std::function<Table(int)> of_key_;
  int keys_done_ = 0;           // of the next block
  std::vector<float> partial_;  // their sum
  // Of the step.
  size_t faded_bytes_ = 0;
  int next_keys_done_ = 0;
  size_t partial_result_ = 0;
};

}  // namespace

std::function<Table(int key)> remembered(std::function<Table(int key)> of_key) {
  constexpr size_t kKeptCount = 8;
  return [of_key = std::move(of_key), kept = std::make_shared<LruCache<int, Table>>(kKeptCount)](
             int key) { return kept->get(key, [&] { return of_key(key); }); };
}

Sound filter_in_blocks(Flows& flows, const std::shared_ptr<const KeyedFilter>& filter,
                       const std::function<int64_t(int64_t)>& output_length) {
  const BlockGeometry geometry = filter->geometry;
  const auto of_key = remembered(filter->of_key);
  const auto count_blocks = [=](int64_t size) {
    return (output_length(size / geometry.sample_floats) + geometry.hop - 1) / geometry.hop;
  };
  Sound rows;
  for (Flow& flow : flows) {
    auto node =
        std::make_unique<BlockNode>(Count{&flow.input, count_blocks}, flow.input, filter, of_key);
    rows.push_back(&flow.add(std::move(node), filter->stage.get()).output());
  }
  return rows;
}

}  // namespace spectrail
