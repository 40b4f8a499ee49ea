// The decoders that open_decoder() chooses among.
#pragma once

#include <memory>
#include <optional>
#include <string>

#include "server/audio/decoder.h"

namespace spectrail::audio {

// libFLAC, because libsndfile reads neither 12- nor 20-bit FLAC.
std::unique_ptr<Decoder> open_flac(const Spool& file);

// libmpg123, because libsndfile stops at its guess of a variable-rate MP3's length.
std::unique_ptr<Decoder> open_mp3(const Spool& file);

std::unique_ptr<Decoder> open_with_sndfile(const Spool& file);

// A warning if fewer samples came than the header promised.
std::optional<std::string> cut_short_warning(int64_t decoded_count, int64_t promised_count);

}  // namespace spectrail::audio
