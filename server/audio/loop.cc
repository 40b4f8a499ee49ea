#include "server/audio/loop.h"

#include <algorithm>

#include "server/audio/file_spool.h"

namespace spectrail::audio {
namespace {

constexpr int64_t kPieceFloats = 1 << 16;

}  // namespace

Loop::Loop(std::unique_ptr<Spool> file, ChannelChoice choice, int sample_rate_hz)
    : file_(std::move(file)),
      decoder_(open_decoder(*file_)),
      sample_rate_hz_(sample_rate_hz != 0 ? sample_rate_hz : decoder_->format().sample_rate_hz),
      converter_(validated(decoder_->format()), choice, sample_rate_hz_),
      sound_(make_file_spool()) {}

void Loop::decode_more() {
  decoder_->read(converter_.read_count(kPieceFloats), decoded_);
  is_whole_ = decoded_.empty();
  sound_->append(std::as_bytes(is_whole_ ? converter_.flush() : converter_.process(decoded_)));
}

std::span<const float> Loop::read(int64_t count) {
  samples_.resize(count * channels().count);
  std::span<std::byte> rest = std::as_writable_bytes(std::span(samples_));
  while (!is_whole_ && sound_->size() < position_bytes_ + std::ssize(rest)) decode_more();
  while (!rest.empty()) {
    position_bytes_ %= sound_->size();
    const int64_t bytes = std::min(std::ssize(rest), sound_->size() - position_bytes_);
    sound_->read(position_bytes_, rest.first(bytes));
    position_bytes_ += bytes;
    rest = rest.subspan(bytes);
  }
  return samples_;
}

}  // namespace spectrail::audio
