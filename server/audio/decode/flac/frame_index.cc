#include "server/audio/decode/flac/frame_index.h"

#include <algorithm>
#include <utility>

#include "server/audio/decode/bytes.h"

namespace spectrail::audio::flac {
namespace {

constexpr int64_t kMaxHeaderBytes = 16;
constexpr int64_t kSearchStepBytes = 8192;

// The bytes have padding after their longest header.
std::optional<FrameHeader> header_in(const char* bytes, const StreamInfo& stream) {
  BitReader bits({reinterpret_cast<const uint8_t*>(bytes), kMaxHeaderBytes});
  return take_frame_header(bits, stream);
}

}  // namespace

std::optional<FramePlace> frame_at(const Spool& file, const StreamInfo& stream, int64_t offset) {
  const auto header =
      header_in(bytes_at(file, offset, kMaxHeaderBytes + kPaddingBytes).data(), stream);
  if (!header) return std::nullopt;
  return FramePlace{offset, header->first_sample(stream)};
}

FrameIndex::FrameIndex(const Spool& file, const StreamInfo& stream, FramePlace first)
    : file_(&file), stream_(stream), known_{first} {
  // They lie closer together towards both ends, since a joined file may have a short part there.
  std::vector<int64_t> offsets;
  for (int64_t bytes = (file.size() - first.offset) / 2; bytes > kSearchStepBytes / 8;
       bytes = bytes * 2 / 3) {
    offsets.push_back(first.offset + bytes);
    offsets.push_back(file.size() - bytes);
  }
  std::ranges::sort(offsets);
  for (const int64_t offset : offsets) {
    if (offset <= known_.back().offset) continue;
    if (const std::optional<FramePlace> place = first_from(offset)) known_.push_back(*place);
  }
}

bool FrameIndex::is_in_order() const {
  return std::ranges::adjacent_find(known_, std::greater_equal(), &FramePlace::sample) ==
         known_.end();
}

FramePlace FrameIndex::find(int64_t sample) const {
  const auto after =
      std::ranges::upper_bound(known_.begin() + 1, known_.end(), sample, {}, &FramePlace::sample);
  FramePlace low = after[-1];
  if (after == known_.end()) return low;
  // Every other guess halves the range, so that an uneven bit rate cannot make it slow.
  const int64_t near_count = int64_t{3} * stream_.max_block_size;
  bool halves = false;
  for (FramePlace high = *after;
       sample - low.sample > near_count && high.offset - low.offset > 1;) {
    const double share =
        std::exchange(halves, !halves)
            ? 0.5
            : (static_cast<double>(sample - low.sample) - 0.6 * static_cast<double>(near_count)) /
                  static_cast<double>(high.sample - low.sample);
    const int64_t offset =
        low.offset + 1 +
        static_cast<int64_t>(share * static_cast<double>(high.offset - low.offset - 1));
    const std::optional<FramePlace> place = first_from(offset);
    if (place && place->sample <= sample && place->sample > low.sample) {
      low = *place;
    } else {
      high = {offset, place ? std::max(sample, place->sample) : high.sample};
    }
  }
  return low;
}

// A header counts only if the next one goes on from it.
std::optional<FramePlace> FrameIndex::first_from(int64_t offset) const {
  const int64_t end = std::min(file_->size(), offset + 2 * stream_.max_frame_bytes());
  std::optional<FramePlace> place;
  uint64_t next_number = 0;
  for (; offset < end; offset += kSearchStepBytes) {
    const std::string bytes =
        bytes_at(*file_, offset, kSearchStepBytes + kMaxHeaderBytes + kPaddingBytes);
    for (size_t at = bytes.find('\xFF'); at < kSearchStepBytes; at = bytes.find('\xFF', at + 1)) {
      const std::optional<FrameHeader> header = header_in(&bytes[at], stream_);
      if (!header) continue;
      if (place && header->number == next_number) return place;
      place = {offset + static_cast<int64_t>(at), header->first_sample(stream_)};
      next_number = header->next_number;
    }
  }
  return std::nullopt;
}

}  // namespace spectrail::audio::flac
