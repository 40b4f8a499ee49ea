#pragma once

#include <ogg/ogg.h>

#include <cstdint>
#include <optional>
#include <set>
#include <utility>

#include "server/audio/decode/bytes.h"
#include "server/audio/decode/damage.h"

namespace spectrail::audio {

// The whole pages of the first link of an Ogg chain, of all its streams.
class OggPages {
 public:
  explicit OggPages(Slice file) : file_(std::move(file)) { ogg_sync_init(&sync_); }
  ~OggPages() { ogg_sync_clear(&sync_); }
  OggPages(const OggPages&) = delete;
  OggPages& operator=(const OggPages&) = delete;

  // False at the link's end. The page lasts until the next call.
  bool next(ogg_page& page);
  void go_to(int64_t page_offset);

  // Of the latest page.
  int64_t offset() const { return page_offset_; }
  int64_t end_offset() const { return page_end_; }

  // What it has passed over since the last call.
  std::optional<Damage> take_damage() { return std::exchange(damage_, std::nullopt); }

 private:
  bool fill();

  Slice file_;
  ogg_sync_state sync_{};
  int64_t read_offset_ = 0;
  int64_t sync_offset_ = 0;
  int64_t page_offset_ = 0;
  int64_t page_end_ = 0;
  std::set<int> serials_;
  bool is_past_first_pages_ = false;
  bool has_ended_ = false;
  std::optional<Damage> damage_;
};

}  // namespace spectrail::audio
