#include "kernels/ops/flow/gather.h"

#include <algorithm>

#include "kernels/formulas/frame_position.h"

namespace spectrail {
namespace {

// Frame positions hold places as floats.
constexpr int64_t kExactFloats = int64_t{1} << 24;
constexpr int64_t kMaxFrameFloats = kExactFloats / 4;

class FrameGatherer final : public Node {
 public:
  FrameGatherer(RingBuffer& positions, std::vector<FrameSource> sources, SharedStage stage)
      : positions_(count_of(positions, kPositionFields), {rows_of(positions, kPositionFields)}),
        sources_(std::move(sources)),
        stage_(std::move(stage)),
        carry_(stage_->sizes.carry) {
    int64_t floats = std::ssize(carry_);
    for (const FrameSource& source : sources_) {
      for (RingBuffer* const buffer : source.sound)
        marks_.push_back(&buffer->add_mark(-source.back));
      floats += std::ssize(source.sound) * (source.back + source.ahead);
    }
    require(floats <= kMaxFrameFloats,
            "a frame of all channels would take {} values, and may take {}; use fewer channels, a "
            "lower sample rate or a shorter window",
            floats, kMaxFrameFloats);
  }

  void work() override {
    if (positions_.is_done()) output.close();
  }

  std::optional<Step> next_step(size_t budget_bytes) override {
    find_centres(budget_bytes);
    if (centres_.empty()) return std::nullopt;
    lay_out();
    step_.clear();
    step_.add_run(carry_, input_, std::ssize(centres_));
    return step_.send(*stage_, [this](std::span<const float> result) { commit(result); });
  }

 private:
  static int64_t begin_of(const FrameSource& source, int64_t centre) {
    return centre / source.decimation - source.back;
  }
  static int64_t end_of(const FrameSource& source, int64_t centre) {
    return centre / source.decimation + source.ahead;
  }

  int64_t position_floats() const {
    return FramePosition<const float*>::width(static_cast<int>(sources_.size()));
  }

  // Of the frames whose samples have all come, as far as they suit a step.
  void find_centres(size_t budget_bytes) {
    centres_.clear();
    const int64_t rows = positions_.cover(stage_->step_rows(stage_->sizes.row, budget_bytes));
    for (int64_t centre = last_centre_; std::ssize(centres_) < rows;) {
      centre += static_cast<int64_t>(
          positions_.read(0, positions_.row() + std::ssize(centres_))[kAdvance]);
      int64_t floats = std::ssize(carry_) + (std::ssize(centres_) + 1) * position_floats();
      for (const FrameSource& source : sources_) {
        const auto lacks = [&](const RingBuffer* buffer) {
          return !buffer->is_closed() && buffer->size() < end_of(source, centre);
        };
        if (std::ranges::any_of(source.sound, lacks)) return;
        floats +=
            std::ssize(source.sound) * (end_of(source, centre) - begin_of(source, last_centre_));
      }
      if (floats >= kExactFloats && !centres_.empty()) return;
      centres_.push_back(centre);
    }
  }

  void lay_out() {
    const int64_t rows = std::ssize(centres_);
    input_.resize(rows * position_floats());
    for (int64_t i = 0; i < rows; ++i) {
      const float* const position = positions_.read(0, positions_.row() + i);
      float* const to = &input_[i * position_floats()];
      to[0] = position[kAdvance];
      to[1] = position[kAttack];
      to[2] = static_cast<float>((positions_.row() + i) % kExactFloats);
    }
    for (int r = 0; const FrameSource& source : sources_) {
      const int64_t begin = begin_of(source, centres_.front());
      const int64_t end = end_of(source, centres_.back());
      const int64_t shift = std::ssize(carry_) + std::ssize(input_) - begin;
      const int64_t column = FramePosition<const float*>::width(r++);
      for (int64_t i = 0; i < rows; ++i) {
        const int64_t sample = centres_[i] / source.decimation;
        float* const to = &input_[i * position_floats() + column];
        to[0] = static_cast<float>(shift + sample);
        to[1] = static_cast<float>(end - begin);
        to[2] = (static_cast<float>(centres_[i] % source.decimation) +
                 positions_.read(0, positions_.row() + i)[kFraction]) /
                static_cast<float>(source.decimation);
      }
      for (RingBuffer* const buffer : source.sound) {
        buffer->cover(begin, end);
        input_.insert(input_.end(), buffer->at(begin), buffer->at(end));
      }
    }
  }

  void commit(std::span<const float> result) {
    output.append(result.first(result.size() - carry_.size()));
    std::ranges::copy(result.last(carry_.size()), carry_.begin());
    positions_.advance(std::ssize(centres_));
    last_centre_ = centres_.back();
    auto mark = marks_.begin();
    for (const FrameSource& source : sources_) {
      for (size_t c = 0; c < source.sound.size(); ++c) **mark++ = begin_of(source, last_centre_);
    }
  }

  Cursor positions_;
  std::vector<FrameSource> sources_;
  std::vector<int64_t*> marks_;
  SharedStage stage_;
  std::vector<float> carry_;
  int64_t last_centre_ = 0;  // of the last frame that was done
  std::vector<int64_t> centres_;
  std::vector<float> input_;
  NodeStep step_;
};

}  // namespace

RingBuffer& gather_frames(Flow& flow, RingBuffer& positions, std::vector<FrameSource> sources,
                          SharedStage stage) {
  return flow.add(std::make_unique<FrameGatherer>(positions, std::move(sources), std::move(stage)));
}

Sound split_hops(Flow& flow, RingBuffer& rows, int64_t channel_count, int64_t hop) {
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
