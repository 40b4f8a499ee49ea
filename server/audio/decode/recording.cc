#include "server/audio/decode/recording.h"

#include <utility>

namespace spectrail::audio {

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
  if (shared_) return std::make_unique<Reader>(shared_from_this(), nullptr, &*shared_);
  if (idle_.empty()) idle_.push_back(open_decoder(*file_));
  std::unique_ptr<Decoder> decoder = std::move(idle_.back());
  idle_.pop_back();
  return std::make_unique<Reader>(shared_from_this(), std::move(decoder), nullptr);
}

SharedDecoder* Recording::share(std::unique_ptr<Decoder> decoder) {
  const std::scoped_lock lock(mutex_);
  return shared_ ? &*shared_ : &shared_.emplace(*file_, std::move(decoder));
}

std::unique_ptr<Decoder> StoredSound::open() const {
  if (!segment) return open_decoder(*file);
  return open_excerpt(recording ? recording->open_reader() : open_decoder(*file), *segment);
}

}  // namespace spectrail::audio
