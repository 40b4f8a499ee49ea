#include "server/audio/decoder.h"

#include <algorithm>

#include "kernels/support/error.h"
#include "server/audio/codecs.h"
#include "server/audio/containers.h"
#include "server/audio/ogg.h"

namespace spectrail::audio {
namespace {

constexpr int64_t kHeadBytes = 64;

// An error page, as a rule.
bool is_markup(std::string_view head) {
  const size_t first = head.find_first_not_of(" \t\r\n\xEF\xBB\xBF");
  return first != std::string::npos && (head[first] == '<' || head[first] == '{') &&
         std::ranges::all_of(head.substr(first, head.find('\0', first + 8) - first),
                             [](char c) { return (c >= ' ' && c <= '~') || (c >= 9 && c <= 13); });
}

// Eleven set bits, then a layer other than 0, which is AAC's.
bool is_mpeg_frame(std::string_view head) {
  return head[0] == '\xFF' && (head[1] & 0xE0) == 0xE0 && (head[1] & 0x06) != 0;
}

std::unique_ptr<Decoder> open_with_a_library(const Spool& file) {
  const int64_t start = skip_id3_tags(file);
  const std::string head = bytes_at(file, start, kHeadBytes);
  if (head.starts_with("fLaC")) return open_flac(file);
  // A tag's padding may outrun its size.
  if (is_mpeg_frame(head) || (start > 0 && head.starts_with(std::string(4, 0))))
    return open_mp3(file);
  return open_with_sndfile(file);
}

}  // namespace

std::unique_ptr<Decoder> open_decoder(const Spool& file) {
  require(file.size() > 0, "empty file");
  require(!is_markup(bytes_at(file, 0, kHeadBytes)), "not audio but text, such as a web page");
  try {
    return open_with_a_library(file);
  } catch (const Error& refusal) {
    if (refusal.fault() != Fault::kInvalidArgument) throw;
    return open_with_ffmpeg(file, refusal.what());
  }
}

std::optional<std::string> cut_short_warning(int64_t held_count, int64_t promised_count,
                                             std::string_view unit) {
  if (held_count >= promised_count) return std::nullopt;
  return fmt::format("the file is cut short: it holds {} of the {} {} that its header promises",
                     held_count, promised_count, unit);
}

std::optional<std::string> container_cut_warning(const Spool& file) {
  if (inspect_ogg_end(file).is_cut) return "the file is cut short: its Ogg stream has no end";
  const Payload payload = find_payload(file).value_or(Payload());
  return cut_short_warning(payload.held_bytes, payload.promised_bytes, "bytes of samples");
}

}  // namespace spectrail::audio
