#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "client/dataset/files/spools.h"
#include "client/dataset/files/stamp.h"
#include "server/audio/decode/recording.h"

namespace spectrail::dataset {

// An audio file that lies within another file, as in Kaldi's "wav.ark:OFFSET".
struct ByteRange {
  int64_t offset = 0;
  std::optional<int64_t> count;  // if unset, the entry's header tells
};

// Another member of an archive's sample, such as its ".txt".
struct Attachment {
  std::string suffix;  // without the first dot
  std::string bytes;
};

// One sound to work on, or something that should have been one.
struct Input {
  // For messages.
  std::string label() const;
  // As the listing hands it over: whether it stands for a folder or a list that could not be read.
  bool ends_listing() const { return !problem.empty() && member.empty(); }

  std::string path;            // or a URL, with any secrets
  std::string member;          // within that archive; or the row of a manifest that has a problem
  std::string name;            // its place below the output folder
  std::string problem;         // if not empty, why it cannot be processed
  std::optional<Stamp> stamp;  // from before it was read
  std::string listed_by;       // the job's argument that led to it

  // From a manifest.
  std::optional<ByteRange> bytes;
  std::optional<audio::Segment> segment;
  std::optional<audio::Remix> remix;
  std::string fields;    // its labels, as a JSON object
  std::string named_by;  // the manifest or archive, if it and not the path gave the name
  // If other segments are cut from the same file. The stamp is then from before any of them.
  std::function<std::shared_ptr<audio::Recording>()> open_recording;

  // Of a member, which can be read only while the listing hands it over.
  int64_t member_offset = 0;
  std::function<std::shared_ptr<const Spool>()> read_content;
  std::shared_ptr<const Spool> content;
  std::vector<Attachment> attachments;
};

// A path, a URL, or "-" for standard input.
AudioSource open_input(const std::filesystem::path& path);

// The file, or that part of it. Throws Error or std::system_error.
std::shared_ptr<const Spool> open_stored(const std::string& path,
                                         const std::optional<ByteRange>& bytes);

// An encoded file, as a call takes it.
struct InputAudio {
  audio::StoredSound stored;
  AudioSource pieces;  // if that has no file, as from a pipe
};

InputAudio open_audio(const Input& input);

}  // namespace spectrail::dataset
