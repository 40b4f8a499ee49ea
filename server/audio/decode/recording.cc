#include "server/audio/decode/recording.h"

#include <algorithm>
#include <utility>

namespace spectrail::audio {
namespace {

// A read gives whole packets, so a segment's last one reaches into the next segment. Keeping that
// end spares the next a way back.
class DecoderWithTail final : public Decoder {
 public:
  explicit DecoderWithTail(std::unique_ptr<Decoder> decoder)
      : decoder_(std::move(decoder)), channel_count_(decoder_->format().channel_count) {}

  Format format() const override { return decoder_->format(); }
  std::string codec() const override { return decoder_->codec(); }
  bool can_skip() override { return decoder_->can_skip(); }
  DamageLog damage() const override { return decoder_->damage(); }

  void read(int64_t count, std::vector<float>& samples) override {
    // Rounded times may make neighbours overlap by this much.
    constexpr int64_t kOverlapCount = 1024;
    if (std::exchange(repeats_tail_, false)) {
      samples = tail_;
      return;
    }
    decoder_->read(count, samples);
    const int64_t given_count = std::ssize(samples) / channel_count_;
    const int64_t spent_count = std::max<int64_t>(0, std::min(given_count, count) - kOverlapCount);
    tail_.assign(samples.begin() + spent_count * channel_count_, samples.end());
    end_ += given_count;
  }

  int64_t seek(int64_t sample) override {
    const int64_t first = end_ - std::ssize(tail_) / channel_count_;
    repeats_tail_ = sample >= first && sample < end_;
    if (repeats_tail_) return first;
    tail_.clear();
    return end_ = decoder_->seek(sample);
  }

 private:
  std::unique_ptr<Decoder> decoder_;
  int64_t channel_count_;
  std::vector<float> tail_;
  int64_t end_ = 0;  // of the tail, which is where the decoder stands
  bool repeats_tail_ = false;
};

}  // namespace

// Borrows a decoder that can skip, or else reads from the shared one.
class Recording::Reader final : public Decoder {
 public:
  Reader(std::shared_ptr<Recording> recording, std::unique_ptr<Decoder> own, SharedDecoder* shared)
      : recording_(std::move(recording)),
        own_(std::move(own)),
        shared_(shared),
        format_(own_ ? own_->format() : shared_->format()) {}

  ~Reader() override {
    if (!own_ || is_in_call_) return;
    const std::scoped_lock lock(recording_->mutex_);
    try {
      recording_->idle_.push_back(std::move(own_));
    } catch (const std::bad_alloc&) {
      own_.reset();
    }
  }

  Format format() const override { return format_; }
  std::string codec() const override { return own_ ? own_->codec() : shared_->codec(); }
  bool can_skip() override { return own_ && own_->can_skip(); }
  DamageLog damage() const override { return own_ ? own_->damage() : shared_->damage(); }

  void read(int64_t count, std::vector<float>& samples) override {
    is_in_call_ = true;
    own_ ? own_->read(count, samples) : shared_->read(position_, count, samples);
    is_in_call_ = false;
    position_ += std::ssize(samples) / format_.channel_count;
  }

  int64_t seek(int64_t sample) override {
    is_in_call_ = true;
    if (own_ && !own_->can_skip()) shared_ = recording_->share(std::move(own_));
    position_ = own_ ? own_->seek(sample) : sample;
    is_in_call_ = false;
    return position_;
  }

 private:
  std::shared_ptr<Recording> recording_;
  std::unique_ptr<Decoder> own_;
  SharedDecoder* shared_;
  Format format_;
  int64_t position_ = 0;
  bool is_in_call_ = false;  // and so it stays after an exception
};

std::unique_ptr<Decoder> Recording::open_reader() {
  const std::scoped_lock lock(mutex_);
  if (shared_) return std::make_unique<Reader>(shared_from_this(), nullptr, shared_.get());
  if (idle_.empty()) idle_.push_back(std::make_unique<DecoderWithTail>(open_decoder(*file_)));
  std::unique_ptr<Decoder> decoder = std::move(idle_.back());
  idle_.pop_back();
  return std::make_unique<Reader>(shared_from_this(), std::move(decoder), nullptr);
}

SharedDecoder* Recording::share(std::unique_ptr<Decoder> decoder) {
  const std::scoped_lock lock(mutex_);
  if (!shared_) shared_ = std::make_unique<SharedDecoder>(*file_, std::move(decoder));
  return shared_.get();
}

std::unique_ptr<Decoder> StoredSound::open() const {
  std::unique_ptr<Decoder> decoder =
      segment ? open_excerpt(recording ? recording->open_reader() : open_decoder(*file), *segment)
              : open_decoder(*file);
  return remix ? open_remixed(std::move(decoder), *remix) : std::move(decoder);
}

}  // namespace spectrail::audio
