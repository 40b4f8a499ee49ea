#include "kernels/ops/flow/splicer.h"

#include <algorithm>

#include "kernels/formulas/cue.h"

namespace spectrail {
namespace {

// Cues hold places as floats.
constexpr int64_t kExactFloats = int64_t{1} << 24;
constexpr int64_t kMaxFrameFloats = kExactFloats / 4;

class Splicer final : public Node {
 public:
  Splicer(Tape& cues, std::vector<Reel> reels, SharedStage stage)
      : cues_(count_of(cues, kCueFields), {rows_of(cues, kCueFields)}),
        reels_(std::move(reels)),
        stage_(std::move(stage)),
        carry_(stage_->sizes.carry) {
    int64_t floats = std::ssize(carry_);
    for (const Reel& reel : reels_) {
      for (Tape* const tape : reel.sound) marks_.push_back(&tape->add_mark(-reel.back));
      floats += std::ssize(reel.sound) * (reel.back + reel.ahead);
    }
    require(floats <= kMaxFrameFloats,
            "a frame of all channels would take {} values, and may take {}; use fewer channels, a "
            "lower sample rate or a shorter window",
            floats, kMaxFrameFloats);
  }

  void work() override {
    if (cues_.is_done()) output.close();
  }

  std::optional<Step> next_step(size_t budget_bytes) override {
    find_positions(budget_bytes);
    if (positions_.empty()) return std::nullopt;
    lay_out();
    errand_.clear();
    errand_.add_run(carry_, input_, std::ssize(positions_));
    return errand_.send(*stage_, [this](std::span<const float> result) { commit(result); });
  }

 private:
  static int64_t begin_of(const Reel& reel, int64_t position) {
    return position / reel.decimation - reel.back;
  }
  static int64_t end_of(const Reel& reel, int64_t position) {
    return position / reel.decimation + reel.ahead;
  }

  int64_t cue_floats() const { return Cue<const float*>::width(static_cast<int>(reels_.size())); }

  // Of the frames whose samples have all come, as far as they suit a step.
  void find_positions(size_t budget_bytes) {
    positions_.clear();
    const int64_t rows = cues_.cover(stage_->step_rows(stage_->sizes.row, budget_bytes));
    for (int64_t position = position_; std::ssize(positions_) < rows;) {
      position +=
          static_cast<int64_t>(cues_.read(0, cues_.row() + std::ssize(positions_))[kAdvance]);
      int64_t floats = std::ssize(carry_) + (std::ssize(positions_) + 1) * cue_floats();
      for (const Reel& reel : reels_) {
        const auto lacks = [&](const Tape* tape) {
          return !tape->is_closed() && tape->size() < end_of(reel, position);
        };
        if (std::ranges::any_of(reel.sound, lacks)) return;
        floats += std::ssize(reel.sound) * (end_of(reel, position) - begin_of(reel, position_));
      }
      if (floats >= kExactFloats && !positions_.empty()) return;
      positions_.push_back(position);
    }
  }

  void lay_out() {
    const int64_t rows = std::ssize(positions_);
    input_.resize(rows * cue_floats());
    for (int64_t i = 0; i < rows; ++i) {
      const float* const cue = cues_.read(0, cues_.row() + i);
      float* const to = &input_[i * cue_floats()];
      to[0] = cue[kAdvance];
      to[1] = cue[kAttack];
      to[2] = static_cast<float>((cues_.row() + i) % kExactFloats);
    }
    for (int r = 0; const Reel& reel : reels_) {
      const int64_t begin = begin_of(reel, positions_.front());
      const int64_t end = end_of(reel, positions_.back());
      const int64_t shift = std::ssize(carry_) + std::ssize(input_) - begin;
      const int64_t column = Cue<const float*>::width(r++);
      for (int64_t i = 0; i < rows; ++i) {
        const int64_t centre = positions_[i] / reel.decimation;
        float* const to = &input_[i * cue_floats() + column];
        to[0] = static_cast<float>(shift + centre);
        to[1] = static_cast<float>(end - begin);
        to[2] = (static_cast<float>(positions_[i] % reel.decimation) +
                 cues_.read(0, cues_.row() + i)[kFraction]) /
                static_cast<float>(reel.decimation);
      }
      for (Tape* const tape : reel.sound) {
        tape->cover(begin, end);
        input_.insert(input_.end(), tape->at(begin), tape->at(end));
      }
    }
  }

  void commit(std::span<const float> result) {
    output.append(result.first(result.size() - carry_.size()));
    std::ranges::copy(result.last(carry_.size()), carry_.begin());
    cues_.advance(std::ssize(positions_));
    position_ = positions_.back();
    auto mark = marks_.begin();
    for (const Reel& reel : reels_) {
      for (size_t c = 0; c < reel.sound.size(); ++c) **mark++ = begin_of(reel, position_);
    }
  }

  Cursor cues_;
  std::vector<Reel> reels_;
  std::vector<int64_t*> marks_;
  SharedStage stage_;
  std::vector<float> carry_;
  int64_t position_ = 0;  // of the last frame that was done
  std::vector<int64_t> positions_;
  std::vector<float> input_;
  Errand errand_;
};

}  // namespace

Tape& splice(Flow& flow, Tape& cues, std::vector<Reel> reels, SharedStage stage) {
  return flow.add(std::make_unique<Splicer>(cues, std::move(reels), std::move(stage)));
}

Sound split_hops(Flow& flow, Tape& rows, int64_t channel_count, int64_t hop) {
  const int64_t width = channel_count * hop;
  Sound sound(channel_count);
  for (int64_t c = 0; c < channel_count; ++c) {
    // The first row lies before the start.
    sound[c] = &copy(flow, count_of(rows, width, -1),
                     {&rows, hop, [=](int64_t row) { return (row + 1) * width + c * hop; }});
  }
  return sound;
}

}  // namespace spectrail
