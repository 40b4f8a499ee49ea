#include "server/audio/decoder.h"

#include <array>
#include <cstring>

#include "kernels/support/error.h"
#include "server/audio/codecs.h"
#include "server/audio/spool_cursor.h"

namespace spectrail::audio {
namespace {

struct Head {
  bool starts_with(std::string_view magic) const {
    return std::memcmp(bytes.data(), magic.data(), magic.size()) == 0;
  }

  // Eleven set bits, then a layer other than 0, which is AAC's.
  bool is_mpeg_frame() const {
    return bytes[0] == 0xFF && (bytes[1] & 0xE0) == 0xE0 && (bytes[1] & 0x06) != 0;
  }

  // The size is stored seven bits to a byte, and leaves out the header and the optional footer.
  int64_t id3_tag_bytes() const {
    int64_t size = 0;
    for (int i = 6; i < 10; ++i) size = size * 128 + (bytes[i] & 0x7F);
    return size + ((bytes[5] & 0x10) != 0 ? 20 : 10);
  }

  std::array<uint8_t, 10> bytes{};
};

Head head_at(const Spool& file, int64_t offset) {
  Head head;
  SpoolCursor cursor(file);
  cursor.seek(offset, SEEK_SET);
  cursor.read(head.bytes.data(), std::ssize(head.bytes));
  cursor.rethrow();
  return head;
}

}  // namespace

std::unique_ptr<Decoder> open_decoder(const Spool& file) {
  require(file.size() > 0, "empty file");
  Head head = head_at(file, 0);
  const bool tagged = head.starts_with("ID3");
  if (tagged) head = head_at(file, head.id3_tag_bytes());
  if (head.starts_with("fLaC")) return open_flac(file);
  if (head.is_mpeg_frame() || (tagged && !head.starts_with("RIFF"))) return open_mp3(file);
  return open_with_sndfile(file);
}

std::optional<std::string> cut_short_warning(int64_t decoded_count, int64_t promised_count) {
  if (decoded_count >= promised_count) return std::nullopt;
  return fmt::format(
      "the file is cut short: it holds {} of the {} samples that its header promises",
      decoded_count, promised_count);
}

}  // namespace spectrail::audio
