// The tables that say where the packets of an MP4's sound lie. libavformat turns them into an index
// in memory, which takes 80 MB for ten hours of AAC. This reads them where they are.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "server/audio/decode/bytes.h"

namespace spectrail::audio {

class Mp4Tables {
 public:
  struct Entry {
    int64_t offset = 0;
    int64_t byte_count = 0;
    double time_s = 0;
  };
  // Bytes that take the place of the file's.
  using Patch = std::pair<int64_t, std::string>;

  // Of the first sound, if that is AAC with this many packets, and has no fragments or later edits.
  static std::optional<Mp4Tables> find(const Slice& file, int64_t least_count);

  // Nothing at the end.
  std::optional<Entry> next();

  // With these, the file seems to hold just the first few hundred packets of that sound.
  const std::vector<Patch>& patches() const { return patches_; }

 private:
  // Rows of numbers, from first to last.
  class Table {
   public:
    // The box's count of rows lies at `count_offset`, just before them.
    Table(const Slice& box, int64_t count_offset, int64_t row_bytes);

    int64_t count() const { return count_; }
    int64_t row() const { return row_; }
    bool has_row() const { return row_ < count_; }
    int64_t number(int64_t offset, int64_t byte_count = 4);
    void advance() { ++row_; }

   private:
    BufferedFile rows_;
    int64_t row_bytes_;
    int64_t count_;
    int64_t row_ = 0;
  };

  Mp4Tables(Table sizes, Table chunks, Table chunk_runs, Table time_runs)
      : sizes_(std::move(sizes)),
        chunks_(std::move(chunks)),
        chunk_runs_(std::move(chunk_runs)),
        time_runs_(std::move(time_runs)) {}

  Table sizes_;
  Table chunks_;
  Table chunk_runs_;  // of chunks with equally many packets
  Table time_runs_;   // of equally long packets
  int64_t offset_bytes_ = 4;
  double ticks_per_s_ = 1;
  double end_tick_ = kLargestNumber;
  std::vector<Patch> patches_;

  int64_t offset_ = 0;
  int64_t tick_ = 0;
  int64_t packets_per_chunk_ = 0;
  int64_t left_in_chunk_ = 0;
  int64_t ticks_per_packet_ = 0;
  int64_t left_in_time_run_ = 0;
};

}  // namespace spectrail::audio
