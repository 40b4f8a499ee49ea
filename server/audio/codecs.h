// The decoders that open_decoder() chooses among.
#pragma once

#include <chrono>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "server/audio/decoder.h"

namespace spectrail::audio {

// libFLAC, because libsndfile reads neither 12- nor 20-bit FLAC.
std::unique_ptr<Decoder> open_flac(const Spool& file);

// libmpg123, because libsndfile stops at its guess of a variable-rate MP3's length.
std::unique_ptr<Decoder> open_mp3(const Spool& file);

std::unique_ptr<Decoder> open_with_sndfile(const Spool& file);

struct Ffmpeg {
  std::string program = "ffmpeg";
  std::chrono::milliseconds patience{30'000};  // how far it may fall behind real time
};

// For what the libraries refuse. An error repeats their `refusal`.
std::unique_ptr<Decoder> open_with_ffmpeg(const Spool& file, std::string_view refusal,
                                          const Ffmpeg& ffmpeg = {});

// A warning if less came than the header promised.
std::optional<std::string> cut_short_warning(int64_t held_count, int64_t promised_count,
                                             std::string_view unit = "samples");

// A warning if the file's structure shows a cut.
std::optional<std::string> container_cut_warning(const Spool& file);

}  // namespace spectrail::audio
