#include "server/audio/decode/part.h"

#include "server/audio/decode/signatures.h"

namespace spectrail::audio {

std::unique_ptr<Part> open_part(const Slice& file) {
  const std::string head = bytes_at(file, 0, kSignatureBytes);
  std::optional<Slice> part;
  std::string refusal;
  try {
    if (head.starts_with("fLaC")) return open_flac(file);
    if (head.starts_with("OggS")) return open_ogg(file);
    if (starts_with_mpeg_audio(head)) return open_mpeg_audio(file);
    part = first_part_of(file);
    return open_with_sndfile(*part);
  } catch (const Unsupported& error) {
    refusal = error.what();
  }
  try {
    return open_with_libav(part.value_or(file));
  } catch (const Unsupported& error) {
    if (!std::string_view(error.what()).empty()) refusal = error.what();
  }
  return open_with_ffmpeg(part.value_or(file), refusal);
}

}  // namespace spectrail::audio
