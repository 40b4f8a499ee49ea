// Most files have one part. One that was joined from several files has one for each.
#pragma once

#include <chrono>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "kernels/ops/packed_samples.h"
#include "kernels/support/error.h"
#include "server/audio/decode/bytes.h"
#include "server/audio/decode/damage.h"
#include "server/audio/format.h"

namespace spectrail::audio {

// The methods are as Decoder's.
class Part {
 public:
  Part() = default;
  Part(const Part&) = delete;
  Part& operator=(const Part&) = delete;
  virtual ~Part() = default;

  // Of the latest samples. It may change, unless the part can skip.
  virtual Format format() const = 0;
  virtual std::string codec() const = 0;
  virtual void read(int64_t count, std::vector<float>& samples) = 0;
  virtual std::optional<PackedSamples> read_packed(int64_t /*count*/) { return std::nullopt; }

  virtual bool can_skip() { return false; }
  // Only if it can skip.
  virtual int64_t seek(int64_t /*sample*/) { return 0; }

  virtual int64_t promised_count() const { return 0; }

  // Once it has ended: its size, which is where another part may begin.
  virtual int64_t size_bytes() const = 0;

  // What it has met since the last call.
  DamageLog take_damage() { return std::exchange(damage_, {}); }

 protected:
  void note(int64_t sample, const std::optional<Damage>& damage) { damage_.add(sample, damage); }

 private:
  DamageLog damage_;
};

// What one decoder cannot read, though the next may.
class Unsupported : public Error {
 public:
  explicit Unsupported(const std::string& message) : Error(Fault::kInvalidArgument, message) {}
};

// The part at the start of the file, by the first of those below that takes it.
std::unique_ptr<Part> open_part(const Slice& file);

// These find their own end.
std::unique_ptr<Part> open_flac(const Slice& file);
std::unique_ptr<Part> open_ogg(const Slice& file);
// MP3 and its other layers. It seeks their first frame from `offset` on.
std::unique_ptr<Part> open_mpeg_audio(const Slice& file, int64_t offset = 0);
bool starts_with_mpeg_audio(std::string_view head);

// These are given the part alone.
std::unique_ptr<Part> open_with_sndfile(const Slice& part);
std::unique_ptr<Part> open_with_libav(const Slice& part);

struct Ffmpeg {
  std::string program = "ffmpeg";
  std::chrono::milliseconds patience{30'000};  // how far it may fall behind real time
};

// For what the libraries refuse. An error repeats their `refusal`.
std::unique_ptr<Part> open_with_ffmpeg(const Slice& part, std::string_view refusal,
                                       const Ffmpeg& ffmpeg = {});

}  // namespace spectrail::audio
