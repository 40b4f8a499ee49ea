#include "server/audio/decode/remix.h"

#include <utility>

#include "kernels/support/error.h"
#include "server/audio/converter.h"

namespace spectrail::audio {
namespace {

class Remixed final : public Decoder {
 public:
  Remixed(std::unique_ptr<Decoder> decoder, const Remix& remix)
      : decoder_(std::move(decoder)),
        source_(decoder_->format()),
        channels_(remix.channels),
        chosen_(validated({source_.sample_rate_hz, channels_.empty()
                                                       ? source_.channel_count
                                                       : static_cast<int>(channels_.size())})),
        format_(validated({remix.sample_rate_hz > 0 ? remix.sample_rate_hz : source_.sample_rate_hz,
                           remix.mixes_down ? 1 : chosen_.channel_count})),
        converter_(chosen_, {remix.mixes_down ? ChannelChoice::kMix : ChannelChoice::kAll},
                   format_.sample_rate_hz) {
    for (const int channel : channels_) {
      require(channel >= 0 && channel < source_.channel_count,
              "its manifest names channel {}, and the audio has {}, counted from 0", channel,
              source_.channel_count);
    }
  }

  Format format() const override { return format_; }
  std::string codec() const override { return decoder_->codec(); }
  bool can_skip() override { return false; }
  int64_t seek(int64_t /*sample*/) override { return position_; }

  DamageLog damage() const override {
    DamageLog all = decoder_->damage();
    if (auto warning = converter_.mix().warning()) all.add(0, Damage{"", std::move(*warning)});
    return all;
  }

  void read(int64_t count, std::vector<float>& samples) override {
    samples.clear();
    while (samples.empty() && !has_ended_) {
      decoder_->read(std::min(count, converter_.read_count(count * format_.channel_count)),
                     decoded_);
      has_ended_ = decoded_.empty();
      const std::span<const float> some =
          has_ended_ ? converter_.flush() : converter_.process(choose());
      samples.assign(some.begin(), some.end());
    }
    position_ += std::ssize(samples) / format_.channel_count;
  }

 private:
  std::span<const float> choose() {
    if (channels_.empty()) return decoded_;
    picked_.clear();
    for (size_t row = 0; row < decoded_.size(); row += source_.channel_count) {
      for (const int channel : channels_) picked_.push_back(decoded_[row + channel]);
    }
    return picked_;
  }

  std::unique_ptr<Decoder> decoder_;
  Format source_;
  std::vector<int> channels_;
  Format chosen_;
  Format format_;
  Converter converter_;
  std::vector<float> decoded_;
  std::vector<float> picked_;
  int64_t position_ = 0;
  bool has_ended_ = false;
};

}  // namespace

std::unique_ptr<Decoder> open_remixed(std::unique_ptr<Decoder> decoder, const Remix& remix) {
  return std::make_unique<Remixed>(std::move(decoder), remix);
}

}  // namespace spectrail::audio
