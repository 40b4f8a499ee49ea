// Looking about in a file.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>

#include "kernels/ops/spool.h"

namespace spectrail::audio {

// A stretch of a file, as a file of its own. The whole must outlive it.
class Slice final : public Spool {
 public:
  explicit Slice(const Spool& whole) : whole_(&whole), size_(whole.size()) {}

  // Both stay within this one.
  Slice from(int64_t offset) const;
  Slice until(int64_t offset) const;

  void append(std::span<const std::byte> bytes) override;
  void read(int64_t offset, std::span<std::byte> bytes) const override {
    whole_->read(start_ + offset, bytes);
  }
  int64_t size() const override { return size_; }

 private:
  const Spool* whole_;
  int64_t start_ = 0;
  int64_t size_;
};

// For many small reads that mostly follow one another.
class BufferedFile {
 public:
  explicit BufferedFile(Slice file) : file_(std::move(file)) {}

  // Fewer at the end of the file. They last until the next call.
  std::string_view view(int64_t offset, int64_t count);

 private:
  Slice file_;
  std::string window_;
  int64_t window_offset_ = 0;
};

// With zeros beyond the file's end.
std::string bytes_at(const Spool& file, int64_t offset, int64_t count);

// These saturate at 2^60, so that a few can be added.
inline constexpr int64_t kLargestNumber = int64_t{1} << 60;
int64_t big_endian(std::string_view bytes);
int64_t little_endian(std::string_view bytes);

// In a pattern, '?' stands for any byte. It does not end with one.
bool starts_like(std::string_view bytes, std::string_view pattern);
std::optional<int64_t> find_pattern(const Spool& file, std::string_view pattern, int64_t from);

// The first byte from `offset` on that belongs to no ID3 or APE tag, nor to the padding after one.
int64_t skip_tags(const Spool& file, int64_t offset);

Slice without_end_tags(Slice file);

}  // namespace spectrail::audio
