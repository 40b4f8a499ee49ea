#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "client/cpp/client.h"
#include "server/audio/excerpt.h"

namespace spectrail::cli {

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

  // Of a tar's member. It can be read only while the listing hands it over.
  int64_t member_offset = 0;
  std::function<std::shared_ptr<const Spool>()> read_content;
  std::shared_ptr<const Spool> content;
};

// "-" is standard input.
AudioSource open_input(const std::filesystem::path& path);

// An input's sound, as a call takes it.
struct InputAudio {
  AudioSource source;
  std::optional<v1::PcmFormat> pcm;
  // Once it has been sent: what was wrong with it, that the server cannot know.
  std::function<std::optional<std::string>()> warning = [] { return std::nullopt; };
};

// A segment is decoded here, so that a long recording does not travel once for each of its
// segments.
InputAudio open_audio(const Input& input);

}  // namespace spectrail::cli
