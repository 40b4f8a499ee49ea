#include "server/audio/decode/packets/ogg_pages.h"

#include <algorithm>
#include <cstdlib>
#include <new>

namespace spectrail::audio {
namespace {

constexpr int64_t kOggReadBytes = 1 << 15;
constexpr size_t kMaxOggStreams = 256;

}  // namespace

bool OggPages::next(ogg_page& page) {
  while (!has_ended_) {
    const int64_t size = ogg_sync_pageseek(&sync_, &page);
    const int64_t offset = std::exchange(sync_offset_, sync_offset_ + std::abs(size));
    if (size == 0) has_ended_ = !fill();
    if (size <= 0) continue;
    // The streams of a link all begin before any of them goes on, whatever their numbers.
    const bool begins_stream = ogg_page_bos(&page) != 0;
    has_ended_ = begins_stream && is_past_first_pages_;
    if (has_ended_) break;
    is_past_first_pages_ = !begins_stream;
    if (begins_stream && serials_.size() < kMaxOggStreams)
      serials_.insert(ogg_page_serialno(&page));
    if (offset > page_end_) damage_ = junk_bytes(offset - page_end_);
    if (!serials_.contains(ogg_page_serialno(&page)))
      damage_ = {kIsDamaged, "an Ogg stream has lost its header, and was left out"};
    page_offset_ = offset;
    page_end_ = sync_offset_;
    return true;
  }
  return false;
}

void OggPages::go_to(int64_t page_offset) {
  ogg_sync_reset(&sync_);
  read_offset_ = sync_offset_ = page_end_ = page_offset;
  has_ended_ = false;
}

bool OggPages::fill() {
  const int64_t count = std::min(kOggReadBytes, file_.size() - read_offset_);
  if (count <= 0) return false;
  char* const buffer = ogg_sync_buffer(&sync_, count);
  if (buffer == nullptr) throw std::bad_alloc();
  file_.read(read_offset_, std::as_writable_bytes(std::span(buffer, count)));
  ogg_sync_wrote(&sync_, count);
  read_offset_ += count;
  return true;
}

}  // namespace spectrail::audio
