#include "server/audio/decode/packets/mp4_tables.h"

#include <algorithm>
#include <cmath>

namespace spectrail::audio {
namespace {

constexpr int64_t kLeastHeadCount = 512;
constexpr size_t kMaxBoxes = 256;

struct Box {
  std::string type;
  int64_t type_offset;  // these two in the file
  int64_t offset;
  Slice content;

  int64_t number(int64_t at, int64_t byte_count = 4) const {
    return big_endian(bytes_at(content, at, byte_count));
  }
  // Of the box's times.
  int64_t time_bytes() const { return number(0, 1) == 1 ? 8 : 4; }
  int64_t ticks_per_s() const { return number(4 + 2 * time_bytes()); }
};

std::vector<Box> boxes_in(const Box& parent) {
  std::vector<Box> boxes;
  for (int64_t at = 0; at + 8 <= parent.content.size() && boxes.size() < kMaxBoxes;) {
    const int64_t header_bytes = parent.number(at) == 1 ? 16 : 8;
    const int64_t size = header_bytes == 16 ? parent.number(at + 8, 8) : parent.number(at);
    if (size < header_bytes) break;
    boxes.push_back({bytes_at(parent.content, at + 4, 4), parent.offset + at + 4,
                     parent.offset + at + header_bytes,
                     parent.content.until(at + size).from(at + header_bytes)});
    at += size;
  }
  return boxes;
}

// Without content if there is none.
Box box_at(Box box, std::initializer_list<std::string_view> path) {
  for (const std::string_view type : path) {
    const std::vector<Box> boxes = boxes_in(box);
    const auto found = std::ranges::find(boxes, type, &Box::type);
    box = found != boxes.end() ? *found : Box{"", 0, 0, box.content.until(0)};
  }
  return box;
}

std::string as_count(int64_t count) {
  return {static_cast<char>(count >> 24), static_cast<char>(count >> 16),
          static_cast<char>(count >> 8), static_cast<char>(count)};
}

}  // namespace

Mp4Tables::Table::Table(const Slice& box, int64_t count_offset, int64_t row_bytes)
    : rows_(box.from(count_offset + 4)),
      row_bytes_(row_bytes),
      count_(big_endian(bytes_at(box, count_offset, 4))) {
  if (count_ > (box.size() - count_offset - 4) / row_bytes) count_ = 0;
}

int64_t Mp4Tables::Table::number(int64_t offset, int64_t byte_count) {
  return big_endian(rows_.view(row_ * row_bytes_ + offset, byte_count));
}

std::optional<Mp4Tables> Mp4Tables::find(const Slice& file, int64_t least_count) {
  const Box movie = box_at({"", 0, 0, file}, {"moov"});
  std::optional<Box> track;
  std::vector<Patch> patches;
  for (const Box& box : boxes_in(movie)) {
    if (box.type == "mvex") return std::nullopt;
    if (box.type != "trak") continue;
    const bool is_sound = bytes_at(box_at(box, {"mdia", "hdlr"}).content, 8, 4) == "soun";
    if (is_sound && !track) {
      track = box;
    } else {
      patches.emplace_back(box.type_offset, "free");
    }
  }
  if (!track) return std::nullopt;

  const Box all = box_at(*track, {"mdia", "minf", "stbl"});
  const int64_t offset_bytes = box_at(all, {"co64"}).type.empty() ? 4 : 8;
  const Box sizes = box_at(all, {"stsz"});
  const Box chunks = box_at(all, {offset_bytes == 4 ? "stco" : "co64"});
  const Box chunk_runs = box_at(all, {"stsc"});
  const Box time_runs = box_at(all, {"stts"});
  const Box codecs = box_at(all, {"stsd"});
  const Box edits = box_at(*track, {"edts", "elst"});
  const int64_t movie_rate = box_at(movie, {"mvhd"}).ticks_per_s();
  const int64_t rate = box_at(*track, {"mdia", "mdhd"}).ticks_per_s();
  Mp4Tables tables({sizes.content, 8, 4}, {chunks.content, 4, offset_bytes},
                   {chunk_runs.content, 4, 12}, {time_runs.content, 4, 8});
  if (tables.sizes_.count() < least_count || sizes.number(4) != 0 || codecs.number(4) != 1 ||
      bytes_at(codecs.content, 12, 4) != "mp4a" || edits.number(4) > 1 || movie_rate == 0 ||
      rate == 0 || !box_at(all, {"ctts"}).type.empty())
    return std::nullopt;
  tables.offset_bytes_ = offset_bytes;
  tables.ticks_per_s_ = static_cast<double>(rate);
  const int64_t edit_length = edits.number(8, edits.time_bytes());
  const int64_t first_tick = edits.number(8 + edits.time_bytes(), edits.time_bytes());
  if (edits.number(4) == 1) {
    tables.end_tick_ = static_cast<double>(first_tick) +
                       std::round(static_cast<double>(edit_length) * tables.ticks_per_s_ /
                                  static_cast<double>(movie_rate));
  }

  // The head ends with a chunk, and well after the edit's start.
  Mp4Tables head = tables;
  for (int64_t count = 0; count < kLeastHeadCount || head.left_in_chunk_ > 0;) {
    if (!head.next()) return std::nullopt;
    count += head.tick_ > first_tick ? 1 : 0;
  }
  patches.emplace_back(sizes.offset + 8, as_count(head.sizes_.row()));
  patches.emplace_back(chunks.offset + 4, as_count(head.chunks_.row()));
  patches.emplace_back(chunk_runs.offset + 4, as_count(head.chunk_runs_.row()));
  patches.emplace_back(time_runs.offset + 4, as_count(head.time_runs_.row()));
  tables.patches_ = std::move(patches);
  return tables;
}

std::optional<Mp4Tables::Entry> Mp4Tables::next() {
  if (!sizes_.has_row() || static_cast<double>(tick_) >= end_tick_) return std::nullopt;
  for (; left_in_chunk_ == 0; chunks_.advance()) {
    if (!chunks_.has_row()) return std::nullopt;
    // They count chunks from 1.
    for (; chunk_runs_.has_row() && chunk_runs_.number(0) <= chunks_.row() + 1;
         chunk_runs_.advance())
      packets_per_chunk_ = chunk_runs_.number(4);
    left_in_chunk_ = packets_per_chunk_;
    offset_ = chunks_.number(0, offset_bytes_);
  }
  for (; left_in_time_run_ <= 0 && time_runs_.has_row(); time_runs_.advance()) {
    left_in_time_run_ = time_runs_.number(0);
    // Some writers step back in time by a length that has wrapped around.
    ticks_per_packet_ = static_cast<int32_t>(time_runs_.number(4));
  }
  const Entry entry{offset_, sizes_.number(0), static_cast<double>(tick_) / ticks_per_s_};
  sizes_.advance();
  offset_ = std::min(offset_ + entry.byte_count, kLargestNumber);
  tick_ += ticks_per_packet_;
  --left_in_chunk_;
  --left_in_time_run_;
  return entry;
}

}  // namespace spectrail::audio
