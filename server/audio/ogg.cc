#include "server/audio/ogg.h"

#define OV_EXCLUDE_STATIC_CALLBACKS
#include <vorbis/vorbisfile.h>

#include <cerrno>
#include <numeric>

#include "kernels/support/error.h"
#include "server/audio/containers.h"
#include "server/audio/spool_cursor.h"

namespace spectrail::audio {
namespace {

// Then comes the length of each segment. The last byte is their count.
constexpr int64_t kPageStartBytes = 27;

bool has_its_checksum(std::string header, std::string body) {
  const std::string written = header;
  ogg_page page{reinterpret_cast<unsigned char*>(header.data()), std::ssize(header),
                reinterpret_cast<unsigned char*>(body.data()), std::ssize(body)};
  ogg_page_checksum_set(&page);
  return header == written;
}

bool has_whole_vorbis_headers(const Spool& file, int64_t start) {
  SpoolCursor cursor(file, start);
  const auto read = [](void* out, size_t /*size*/, size_t count, void* user) -> size_t {
    errno = 0;  // or the end would count as a failure
    return static_cast<SpoolCursor*>(user)->read(out, static_cast<int64_t>(count));
  };
  OggVorbis_File vorbis;
  const bool is_whole = ov_test_callbacks(&cursor, &vorbis, nullptr, 0, {.read_func = read}) == 0;
  if (is_whole) ov_clear(&vorbis);
  cursor.rethrow();
  return is_whole;
}

}  // namespace

void check_ogg_headers(const Spool& file) {
  const int64_t start = skip_id3_tags(file);
  std::string header = bytes_at(file, start, kPageStartBytes);
  if (!header.starts_with("OggS")) return;
  const std::string lengths =
      bytes_at(file, start + kPageStartBytes, static_cast<unsigned char>(header.back()));
  header += lengths;
  const int body_bytes = std::accumulate(lengths.begin(), lengths.end(), 0,
                                         [](int sum, unsigned char more) { return sum + more; });
  const std::string body = bytes_at(file, start + std::ssize(header), body_bytes);
  require(has_its_checksum(header, body), "not audio: the first Ogg page is damaged");
  if (!body.starts_with("\1vorbis")) return;
  require(lengths.size() == 1 && has_whole_vorbis_headers(file, start),
          "not audio: the Vorbis headers are damaged");
}

OggEnd inspect_ogg_end(const Spool& file) {
  constexpr std::string_view kPageMark{"OggS\0", 5};
  constexpr int64_t kTailBytes = 1 << 17;  // two of the largest pages
  constexpr size_t kFlagsAt = 5;
  constexpr size_t kSerialAt = 14;
  const std::string head = bytes_at(file, 0, kPageStartBytes);
  if (!head.starts_with(kPageMark)) return {};
  const int64_t count = std::min(kTailBytes, file.size());
  const std::string tail = bytes_at(file, file.size() - count, count);
  const size_t last = tail.rfind(kPageMark);
  if (last == std::string::npos || last + kPageStartBytes > tail.size()) return {.is_cut = true};

  const std::string_view page = std::string_view(tail).substr(last);
  const size_t segment_count = static_cast<unsigned char>(page[kPageStartBytes - 1]);
  size_t size = kPageStartBytes + segment_count;
  for (const unsigned char bytes : page.substr(kPageStartBytes, segment_count)) size += bytes;
  const bool ends_stream = (page[kFlagsAt] & 4) != 0;
  return {size > page.size() || !ends_stream,
          page.substr(kSerialAt, 4) != head.substr(kSerialAt, 4)};
}

}  // namespace spectrail::audio
