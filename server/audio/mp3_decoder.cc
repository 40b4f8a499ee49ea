#include <mpg123.h>

#include <mutex>
#include <new>

#include "kernels/support/error.h"
#include "server/audio/codecs.h"
#include "server/audio/containers.h"
#include "server/audio/spool_cursor.h"

namespace spectrail::audio {
namespace {

// Some builds of libmpg123 fill their tables for the first handle, without a lock.
mpg123_handle* new_mp3_handle() {
  static std::once_flag initialized;
  std::call_once(initialized, [] { mpg123_delete(mpg123_new(nullptr, nullptr)); });
  return mpg123_new(nullptr, nullptr);
}

class Mp3Decoder final : public Decoder {
 public:
  explicit Mp3Decoder(const Spool& file) : file_(&file), cursor_(file) {
    if (!mp3_) throw std::bad_alloc();
    constexpr long kFlags = MPG123_QUIET | MPG123_GAPLESS | MPG123_FORCE_FLOAT | MPG123_SKIP_ID3V2;
    mpg123_param(mp3_.get(), MPG123_FLAGS, kFlags, 0);
    mpg123_replace_reader_handle(
        mp3_.get(),
        [](void* user, void* out, size_t count) -> ssize_t {
          return static_cast<SpoolCursor*>(user)->read(out, static_cast<int64_t>(count));
        },
        [](void* user, off_t offset, int whence) -> off_t {
          return static_cast<SpoolCursor*>(user)->seek(offset, whence);
        },
        nullptr);
    if (mpg123_open_handle(mp3_.get(), &cursor_) == MPG123_OK) format_ = current_format();
    cursor_.rethrow();
    require(format_.channel_count > 0, "not audio: it starts like an MP3 but has no MPEG frames");
    // Without an encoder's header the length is only a guess, and promises nothing.
    long delay = -1;
    mpg123_getstate(mp3_.get(), MPG123_ENC_DELAY, &delay, nullptr);
    if (delay >= 0) promised_count_ = mpg123_length(mp3_.get());
  }

  Format format() const override { return format_; }

  void read(int64_t count, std::vector<float>& samples) override {
    samples.resize(count * format_.channel_count);
    size_t bytes = 0;
    while (bytes == 0 && (status_ == MPG123_OK || status_ == MPG123_NEW_FORMAT)) {
      require(status_ == MPG123_OK || current_format() == format_,
              "the MP3 stream changes its rate or channels at sample {}", decoded_count_);
      status_ = mpg123_read(mp3_.get(), samples.data(), samples.size() * sizeof(float), &bytes);
      cursor_.rethrow();
    }
    samples.resize(bytes / sizeof(float));
    decoded_count_ += std::ssize(samples) / format_.channel_count;
  }

  bool seek(int64_t sample) override {
    // At a low bit rate, a frame draws on bits from this many before it.
    constexpr long kLeadInFrames = 32;
    mpg123_param(mp3_.get(), MPG123_PREFRAMES, kLeadInFrames, 0);
    decoded_count_ = sample;
    return mpg123_seek(mp3_.get(), sample, SEEK_SET) == sample;
  }

  std::optional<std::string> warning() const override {
    if (status_ == MPG123_OK) return std::nullopt;
    if (auto cut_short = cut_short_warning(decoded_count_, promised_count_)) return cut_short;
    if (status_ == MPG123_DONE && !ends_inside_a_frame()) return std::nullopt;
    return fmt::format("the file is damaged or cut short after sample {}", decoded_count_);
  }

 private:
  bool ends_inside_a_frame() const {
    mpg123_frameinfo last{};
    if (mpg123_info(mp3_.get(), &last) != MPG123_OK) return false;
    const int64_t start = mpg123_framepos(mp3_.get());
    // A stream's frames all begin with the same two bytes.
    return bytes_at(*file_, start + last.framesize, 2) == bytes_at(*file_, start, 2);
  }

  Format current_format() const {
    long rate_hz = 0;
    int channel_count = 0;
    int encoding = 0;
    mpg123_getformat(mp3_.get(), &rate_hz, &channel_count, &encoding);
    if (encoding != MPG123_ENC_FLOAT_32) return {};
    return {static_cast<int>(rate_hz), channel_count};
  }

  const Spool* file_;
  SpoolCursor cursor_;
  std::unique_ptr<mpg123_handle, decltype(&mpg123_delete)> mp3_{new_mp3_handle(), mpg123_delete};
  Format format_;
  int status_ = MPG123_OK;
  int64_t promised_count_ = 0;
  int64_t decoded_count_ = 0;
};

}  // namespace

std::unique_ptr<Decoder> open_mp3(const Spool& file) {
  return std::make_unique<Mp3Decoder>(file);
}

}  // namespace spectrail::audio
