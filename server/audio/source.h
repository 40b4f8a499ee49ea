#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "server/audio/decode/recording.h"
#include "server/audio/format.h"

namespace spectrail::audio {

// Turns a call's bytes into interleaved float samples.
class Source {
 public:
  virtual ~Source() = default;

  // The next bytes, cut anywhere.
  virtual void accept(std::string bytes) = 0;
  virtual void close() = 0;

  // Unknown until there is something to read.
  virtual std::optional<Format> format() const = 0;

  // About `count` samples of each channel at most, which last until the next call. None means that
  // the source needs bytes or, after close(), that it has ended.
  virtual std::span<const float> read(int64_t count) = 0;

  // As Decoder's.
  virtual std::optional<PackedSamples> read_packed(int64_t /*count*/) { return std::nullopt; }
  // For packed samples that a back end has refused: read() goes on from this sample, and no more
  // are packed.
  virtual void decode_from(int64_t /*sample*/) {}

  // Whether these rows, from read(), stay where they are for as long as the source lives.
  virtual bool lends(std::span<const float> /*rows*/) const { return false; }

  // What it has had to keep of its input.
  virtual int64_t spooled_bytes() const { return 0; }
  // Once the format is known. Raw samples have none.
  virtual std::string codec() const { return ""; }
  virtual bool is_file() const { return false; }
  // In each channel, if that is known before they are read.
  virtual std::optional<int64_t> sample_count() const { return std::nullopt; }
  // True only if that is quick to prove.
  virtual bool outlasts(double /*seconds*/) const { return false; }
  // The file, if it can skip and has this many samples, so that others can read parts of it.
  virtual std::optional<StoredSound> sound_to_share(int64_t /*least_count*/) const {
    return std::nullopt;
  }

  // Once it has ended: what was wrong with input that still gave sound.
  virtual std::optional<std::string> warning() const { return std::nullopt; }
};

enum class PcmEncoding { kFloat32, kInt16, kInt32, kFloat64 };

struct PcmFormat {
  Format format;
  PcmEncoding encoding = PcmEncoding::kFloat32;
};

// Gives samples as their bytes arrive.
std::unique_ptr<Source> make_pcm_source(PcmFormat pcm);

// Spools the file and decodes it after close(), since decoders seek.
std::unique_ptr<Source> make_file_source();

// These two have all their input from the start, and read it where it lies. The samples must
// outlive the source.
std::unique_ptr<Source> make_pcm_source(PcmFormat pcm, std::string_view samples);
std::unique_ptr<Source> make_file_source(StoredSound sound);

}  // namespace spectrail::audio
