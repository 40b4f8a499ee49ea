#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "client/cpp/sources.h"
#include "server/audio/decode/recording.h"

namespace spectrail::dataset {

inline constexpr std::string_view kStandardInput = "-";

// What tells that a file has changed.
struct Stamp {
  int64_t size_bytes = 0;
  int64_t modified_ns = 0;
};

// Nothing unless it is a regular file.
std::optional<Stamp> stamp_of(const std::string& path);

// One sound to work on, or something that should have been one.
struct Input {
  // For messages.
  std::string label() const;

  std::string path;
  std::string member;          // within that tar; or the line of a manifest that has a problem
  std::string name;            // its place below the output folder
  std::string problem;         // if not empty, why it cannot be processed
  std::optional<Stamp> stamp;  // from before it was read

  // From a manifest.
  std::optional<audio::Segment> segment;
  std::string fields;    // the row's other fields, as a JSON object
  std::string named_by;  // the manifest, if it and not the path gave the name
  // If other segments are cut from the same file. The stamp is then from before any of them.
  std::function<std::shared_ptr<audio::Recording>()> open_recording;

  // Of a tar's member. It can be read only while the listing hands it over.
  int64_t member_offset = 0;
  std::function<std::shared_ptr<const Spool>()> read_content;
  std::shared_ptr<const Spool> content;
};

// "-" is standard input.
AudioSource open_input(const std::filesystem::path& path);

// An encoded file, as a call takes it.
struct InputAudio {
  audio::StoredSound stored;
  AudioSource pieces;  // if that has no file, as from a pipe
};

InputAudio open_audio(const Input& input);

// A small file is read at once, and a large one where it lies. Throws std::system_error.
std::shared_ptr<const Spool> open_whole(const std::string& path);

}  // namespace spectrail::dataset
