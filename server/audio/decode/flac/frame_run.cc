#include "server/audio/decode/flac/frame_run.h"

#include <algorithm>
#include <utility>

#include "server/audio/decode/flac/checksum.h"

namespace spectrail::audio::flac {
namespace {

// The most that the format's streamable subset allows.
constexpr int kMaxBlockSize = 16384;
constexpr int64_t kLongestReservedCount = 1 << 16;
constexpr int64_t kWindowStepBytes = 64 << 10;

}  // namespace

bool FrameRun::can_decode(const StreamInfo& stream) {
  return stream.sample_bits <= kMaxSampleBits && stream.max_block_size <= kMaxBlockSize;
}

FrameRun::FrameRun(const Spool& file, int64_t offset, const StreamInfo& stream)
    : file_(&file), stream_(stream), offset_(offset) {
  // An odd count of cache lines, so that the rows do not compete for a few of the cache's sets.
  rows_.stride = int64_t{16} * ((stream.max_block_size + 15) / 16 | 1);
  rows_.data = row_values_.reserve(kRowCount * rows_.stride);
}

void FrameRun::read(int64_t count, std::vector<float>& samples) {
  const int64_t channel_count = stream_.format.channel_count;
  // What `samples` holds is overwritten, since growing it again would first fill it with zeros.
  int64_t filled = 0;
  while (filled < count * channel_count) {
    if (given_count_ == frames_.size()) decode_batch();
    if (frames_.empty()) break;
    const Rows own{rows_.row(static_cast<int64_t>(given_count_) * channel_count), rows_.stride};
    const FrameHeader& frame = frames_[given_count_++];
    const int64_t end = filled + frame.block_size * channel_count;
    if (end > std::ssize(samples)) {
      samples.reserve((std::min(count, kLongestReservedCount) + stream_.max_block_size) *
                      channel_count);
      samples.resize(end);
    }
    join_channels(frame, stream_, own, &samples[std::exchange(filled, end)]);
  }
  samples.resize(filled);
}

void FrameRun::decode_batch() {
  frames_.clear();
  predictors_.clear();
  given_count_ = 0;
  int length = 0;
  while (std::ssize(predictors_) + stream_.format.channel_count <= kRowCount && take_frame())
    length = std::max(length, frames_.back().block_size);
  predictors_.resize(frames_.size() * stream_.format.channel_count);
  predict(predictors_, rows_, length);
}

bool FrameRun::take_frame() {
  const std::span<const uint8_t> bytes = bytes_ahead();
  BitReader bits(bytes);
  const std::optional<FrameHeader> header = take_frame_header(bits, stream_);
  if (!header || (next_number_ && header->number != next_number_)) return false;
  for (int channel = 0; channel < stream_.format.channel_count; ++channel) {
    const std::span<float> row(rows_.row(std::ssize(predictors_)), header->block_size);
    const auto predictor = take_subframe(bits, header->sample_bits_of(channel, stream_), row);
    if (!predictor) return false;
    predictors_.push_back(*predictor);
  }
  const bool has_clean_end = bits.take(static_cast<int>(-bits.position % 8)) == 0;
  bits.take(16);
  if (!has_clean_end || bits.has_overrun() ||
      !ends_with_its_checksum(bytes.first(bits.position / 8), checksum_scratch_))
    return false;
  frames_.push_back(*header);
  next_number_ = header->next_number;
  offset_ += static_cast<int64_t>(bits.position / 8);
  return true;
}

std::span<const uint8_t> FrameRun::bytes_ahead() {
  const int64_t end = std::min(offset_ + stream_.max_frame_bytes(), file_->size());
  if (window_.empty() || end > window_end_) {
    window_offset_ = offset_;
    window_end_ = std::min(end + kWindowStepBytes, file_->size());
    window_.resize(window_end_ - offset_ + kPaddingBytes);
    file_->read(offset_, std::as_writable_bytes(std::span(window_).first(window_end_ - offset_)));
  }
  return {&window_[offset_ - window_offset_], static_cast<size_t>(end - offset_)};
}

}  // namespace spectrail::audio::flac
