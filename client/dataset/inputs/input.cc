#include "client/dataset/inputs/input.h"

#include "client/dataset/files/remote_file.h"
#include "client/dataset/support/urls.h"
#include "kernels/support/error.h"
#include "server/audio/decode/bytes.h"

namespace spectrail::dataset {
namespace {

// Kaldi stores a WAV file as it is. kaldiio stores other formats after "AUDIO" and their length.
std::shared_ptr<const Spool> ark_entry(const std::shared_ptr<const Spool>& ark, int64_t offset) {
  const std::string head = audio::bytes_at(*ark, offset, 16);
  if (head.starts_with("RIFF"))
    return part_of(ark, offset, 8 + audio::little_endian(head.substr(4, 4)));
  require(head.starts_with("AUDIO") && head[5] >= 1 && head[5] <= 8, "at byte {}, it holds {}",
          offset, head.starts_with({"\0B", 2}) ? "a matrix and no audio" : "no audio entry");
  return part_of(ark, offset + 6 + head[5], audio::little_endian(head.substr(6, head[5])));
}

}  // namespace

std::string Input::label() const {
  const std::string file = public_path(path) + (bytes ? fmt::format(":{}", bytes->offset) : "");
  if (!member.empty()) return file + ": " + member;
  if (segment && segment->first_sample > 0)
    return fmt::format("{} at sample {}", file, segment->first_sample);
  if (segment && segment->offset_s > 0) return fmt::format("{} at {} s", file, segment->offset_s);
  return file;
}

AudioSource open_input(const std::filesystem::path& path) {
  if (is_url(path.native())) return pieces_of(open_whole(path));
  return path == kStandardInput ? stream_source(stdin) : file_source(path);
}

std::shared_ptr<const Spool> open_stored(const std::string& path,
                                         const std::optional<ByteRange>& bytes) {
  if (!bytes) return open_whole(path);
  const std::shared_ptr<const Spool> whole = is_url(path) ? open_remote(path, 1) : open_whole(path);
  return bytes->count ? part_of(whole, bytes->offset, *bytes->count)
                      : ark_entry(whole, bytes->offset);
}

InputAudio open_audio(const Input& input) {
  audio::StoredSound sound{input.content, input.segment, nullptr, input.remix};
  if (input.open_recording) {
    sound.recording = input.open_recording();
    sound.file = sound.recording->file();
  } else if (!sound.file) {
    // A file that claims no size may still have content, as in /proc.
    const std::optional<Stamp> stamp = input.stamp ? input.stamp : stamp_of(input.path);
    const bool must_seek = input.segment || input.bytes || input.remix || is_url(input.path);
    if (!must_seek && (!stamp || stamp->size_bytes == 0)) return {.pieces = open_input(input.path)};
    sound.file = open_stored(input.path, input.bytes);
  }
  return {std::move(sound)};
}

}  // namespace spectrail::dataset
