#include "server/audio/excerpt.h"

#include <algorithm>
#include <cmath>

#include "kernels/support/error.h"

namespace spectrail::audio {
namespace {

// Manifests round their durations.
constexpr double kRoundingSlackS = 0.1;
// A lossy decoder that has jumped takes a while to give what it would have given anyway.
constexpr double kSettlingS = 0.5;

class Excerpt final : public Decoder {
 public:
  Excerpt(const Spool& file, const Segment& segment)
      : segment_(segment), whole_(open_decoder(file)), format_(validated(whole_->format())) {
    first_ = samples_in(segment.offset_s);
    end_ = segment.duration_s ? first_ + samples_in(*segment.duration_s) : INT64_MAX;
    require(end_ > first_, "the duration is under one sample");
    position_ = std::max<int64_t>(0, first_ - samples_in(kSettlingS));
    if (position_ > 0 && !whole_->seek(position_)) {
      whole_.reset();
      whole_ = open_decoder(file);
      position_ = 0;
    }
  }

  Format format() const override { return format_; }

  void read(int64_t count, std::vector<float>& samples) override {
    samples.clear();
    while (samples.empty() && position_ < end_) {
      whole_->read(std::min(count, end_ - position_), samples);
      if (samples.empty()) break;
      const int64_t start = position_;
      position_ += std::ssize(samples) / format_.channel_count;
      samples.resize((std::min(position_, end_) - start) * format_.channel_count);
      const int64_t early_count = std::clamp(first_, start, position_) - start;
      samples.erase(samples.begin(), samples.begin() + early_count * format_.channel_count);
    }
    require(position_ > first_, "the sound ends before the offset, {} s", segment_.offset_s);
  }

  std::optional<std::string> warning() const override {
    if (auto damage = whole_->warning()) return damage;
    if (!segment_.duration_s || segment_.may_be_shorter ||
        position_ + samples_in(kRoundingSlackS) >= end_)
      return std::nullopt;
    return fmt::format("the sound ends {:.3f} s into a duration of {} s",
                       static_cast<double>(position_ - first_) / format_.sample_rate_hz,
                       *segment_.duration_s);
  }

 private:
  int64_t samples_in(double seconds) const {
    require_within("an offset or duration in seconds", seconds, 0, 1e9);
    return std::llround(seconds * format_.sample_rate_hz);
  }

  Segment segment_;
  std::unique_ptr<Decoder> whole_;
  Format format_;
  int64_t first_ = 0;
  int64_t end_ = 0;
  int64_t position_ = 0;  // of the next sample that `whole_` gives
};

}  // namespace

std::unique_ptr<Decoder> open_excerpt(const Spool& file, const Segment& segment) {
  return std::make_unique<Excerpt>(file, segment);
}

}  // namespace spectrail::audio
