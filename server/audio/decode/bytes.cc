#include "server/audio/decode/bytes.h"

#include <algorithm>
#include <cstring>
#include <stdexcept>

namespace spectrail::audio {
namespace {

constexpr int64_t kMaxScanBytes = 1 << 16;

// 0 unless a tag begins with these 32 bytes.
int64_t tag_bytes(std::string_view head) {
  if (head.starts_with("TAG")) return 128;
  if (head.starts_with("APETAGEX")) {
    const bool is_header = (head[23] & 0x20) != 0;
    return 32 + (is_header ? little_endian(head.substr(12, 4)) : 0);
  }
  if (!head.starts_with("ID3")) return 0;
  // The size is stored seven bits to a byte, and leaves out the header and the optional footer.
  int64_t size = 0;
  for (const char byte : head.substr(6, 4)) size = size * 128 + (byte & 0x7F);
  return size + ((head[5] & 0x10) != 0 ? 20 : 10);
}

// An MP4 file begins with three zeros of its own.
int64_t skip_padding(const Spool& file, int64_t offset) {
  for (int64_t at = offset, step = 16; at < file.size(); at += step, step = kMaxScanBytes) {
    const size_t zero_count = bytes_at(file, at, step).find_first_not_of('\0');
    if (zero_count == std::string::npos) continue;
    at += static_cast<int64_t>(zero_count);
    return bytes_at(file, at + 1, 4) == "ftyp" ? std::max(offset, at - 3) : at;
  }
  return file.size();
}

}  // namespace

Slice Slice::from(int64_t offset) const {
  Slice rest = *this;
  rest.start_ += std::min(offset, size_);
  rest.size_ -= std::min(offset, size_);
  return rest;
}

Slice Slice::until(int64_t offset) const {
  Slice first = *this;
  first.size_ = std::min(offset, size_);
  return first;
}

void Slice::append(std::span<const std::byte> /*bytes*/) {
  throw std::logic_error("a slice is only read");
}

std::string_view BufferedFile::view(int64_t offset, int64_t count) {
  constexpr int64_t kBufferBytes = 1 << 15;
  offset = std::min(offset, file_.size());
  count = std::min(count, file_.size() - offset);
  if (offset < window_offset_ || offset + count > window_offset_ + std::ssize(window_)) {
    window_offset_ = offset;
    window_.resize(std::min(std::max(count, kBufferBytes), file_.size() - offset));
    file_.read(offset, std::as_writable_bytes(std::span(window_)));
  }
  return std::string_view(window_).substr(offset - window_offset_, count);
}

std::string bytes_at(const Spool& file, int64_t offset, int64_t count) {
  std::string bytes(count, '\0');
  if (offset < file.size()) {
    file.read(
        offset,
        std::as_writable_bytes(std::span(bytes)).first(std::min(count, file.size() - offset)));
  }
  return bytes;
}

int64_t big_endian(std::string_view bytes) {
  uint64_t number = 0;
  for (const unsigned char byte : bytes) number = number << 8 | byte;
  return static_cast<int64_t>(std::min<uint64_t>(number, kLargestNumber));
}

int64_t little_endian(std::string_view bytes) {
  return big_endian(std::string(bytes.rbegin(), bytes.rend()));
}

bool starts_like(std::string_view bytes, std::string_view pattern) {
  return std::ranges::equal(pattern, bytes.substr(0, pattern.size()),
                            [](char wanted, char byte) { return wanted == '?' || wanted == byte; });
}

std::optional<int64_t> find_pattern(const Spool& file, std::string_view pattern, int64_t from) {
  const size_t lead_bytes = pattern.rfind('?') + 1;
  const std::string_view tail = pattern.substr(lead_bytes);
  // The steps grow, since what is sought is often near.
  for (int64_t step = 4096; from + std::ssize(pattern) <= file.size();
       from += step, step = std::min(2 * step, kMaxScanBytes)) {
    const std::string bytes =
        bytes_at(file, from, std::min(step + std::ssize(pattern) - 1, file.size() - from));
    const char* const end = bytes.data() + bytes.size();
    for (const char* at = bytes.data() + lead_bytes;; ++at) {
      at = static_cast<const char*>(memmem(at, end - at, tail.data(), tail.size()));
      if (at == nullptr) break;
      if (starts_like({at - lead_bytes, end}, pattern))
        return from + (at - lead_bytes - bytes.data());
    }
  }
  return std::nullopt;
}

int64_t skip_tags(const Spool& file, int64_t offset) {
  while (const int64_t size = tag_bytes(bytes_at(file, offset, 32)))
    offset = skip_padding(file, offset + size);
  return offset;
}

Slice without_end_tags(Slice file) {
  if (file.size() > 128 && bytes_at(file, file.size() - 128, 3) == "TAG")
    file = file.until(file.size() - 128);
  const std::string footer = bytes_at(file, std::max<int64_t>(0, file.size() - 32), 32);
  if (!footer.starts_with("APETAGEX")) return file;
  const bool has_header = (footer[23] & 0x80) != 0;
  const int64_t size = little_endian(footer.substr(12, 4)) + (has_header ? 32 : 0);
  return size < file.size() ? file.until(file.size() - size) : file;
}

}  // namespace spectrail::audio
