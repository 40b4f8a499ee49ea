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
constexpr int64_t kMaxPackedBytes = 64 << 20;

struct FoundFrame {
  FrameHeader header;
  int32_t begin;
  int32_t subframes_begin;
};

// The first whose header begins in [begin, end) and has that number, if one is given. The bytes
// have padding after them.
std::optional<FoundFrame> find_frame(std::string_view bytes, size_t begin, size_t end,
                                     std::optional<uint64_t> number, const StreamInfo& stream) {
  const std::string_view starts = bytes.substr(0, end);
  for (size_t at = starts.find('\xFF', begin); at < starts.size();
       at = starts.find('\xFF', at + 1)) {
    if ((bytes.data()[at + 1] & 0xFE) != 0xF8) continue;
    BitReader bits({reinterpret_cast<const uint8_t*>(&bytes[at]), bytes.size() - at});
    const std::optional<FrameHeader> header = take_frame_header(bits, stream);
    if (header && header->number == number.value_or(header->number))
      return FoundFrame{*header, static_cast<int32_t>(at),
                        static_cast<int32_t>(at + bits.position / 8)};
  }
  return std::nullopt;
}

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

std::optional<PackedSamples> FrameRun::read_packed(int64_t count) {
  if (given_count_ < frames_.size() || offset_ >= file_->size()) return std::nullopt;
  const int64_t channel_count = stream_.format.channel_count;
  const int64_t frame_bytes = stream_.max_frame_bytes();
  // Half of the samples' own size, as FLAC tends to be.
  const int64_t size =
      std::min({file_->size() - offset_, kMaxPackedBytes,
                count * channel_count * stream_.sample_bits / 16 + 2 * frame_bytes});
  static_assert(PackedSamples::kPaddingBytes >= kPaddingBytes);
  PackedSamples packed(PackedSamples::Kind::kFlac, 0, size);
  packed.flac = {stream_.format.channel_count, stream_.sample_bits, stream_.max_block_size};
  file_->read(offset_, std::as_writable_bytes(std::span(packed.bytes.get(), size)));
  const std::string_view bytes(packed.bytes.get(), size);
  const bool reaches_end = offset_ + size == file_->size();

  // A frame ends where the next begins, or with the file.
  for (auto frame = find_frame(bytes, 0, 1, next_number_, stream_);
       frame && packed.value_count < count * channel_count;) {
    const FrameHeader header = frame->header;
    // Most frames are about as long as the one before, so the search skips most of that first.
    const int64_t last_bytes =
        packed.frames.empty() ? 0 : frame->begin - packed.frames.back().begin;
    const int64_t likely = frame->subframes_begin + last_bytes * 7 / 8;
    const int64_t unlikely = std::min(frame->begin + frame_bytes, likely + last_bytes / 4);
    const auto find_next = [&](int64_t begin, int64_t end) {
      return find_frame(bytes, begin, end, header.next_number, stream_);
    };
    auto next = find_next(likely, unlikely);
    if (!next) next = find_next(frame->subframes_begin, frame->begin + frame_bytes);
    // Frames of several sizes are left to the host.
    const bool is_last = !next && reaches_end && size - frame->begin <= frame_bytes;
    if (!is_last && (!next || header.block_size < stream_.max_block_size)) break;
    packed.frames.push_back({frame->begin, frame->subframes_begin,
                             next ? next->begin : static_cast<int32_t>(size), header.block_size,
                             header.stereo});
    packed.value_count += header.block_size * channel_count;
    next_number_ = header.next_number;
    frame = next;
  }
  if (packed.frames.empty()) return std::nullopt;
  offset_ += packed.frames.back().end;
  return packed;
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
