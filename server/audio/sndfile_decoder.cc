#include <sndfile.h>

#include <mutex>

#include "kernels/support/error.h"
#include "server/audio/codecs.h"
#include "server/audio/spool_cursor.h"

namespace spectrail::audio {
namespace {

SpoolCursor& cursor_of(void* user) {
  return *static_cast<SpoolCursor*>(user);
}

class SndfileDecoder final : public Decoder {
 public:
  explicit SndfileDecoder(const Spool& file) : cursor_(file) {
    SF_VIRTUAL_IO io{.get_filelen = [](void* user) { return cursor_of(user).size(); },
                     .seek = [](sf_count_t by, int whence,
                                void* user) { return cursor_of(user).seek(by, whence); },
                     .read = [](void* out, sf_count_t count,
                                void* user) { return cursor_of(user).read(out, count); },
                     .write = nullptr,
                     .tell = [](void* user) { return cursor_of(user).position(); }};
    static std::mutex mutex;  // guards libsndfile's process-wide record of why an open failed
    const std::scoped_lock lock(mutex);
    file_.reset(sf_open_virtual(&io, SFM_READ, &info_, &cursor_));
    cursor_.rethrow();
    if (!file_) reject("not audio in a known format: {}", sf_strerror(nullptr));
  }

  Format format() const override { return {info_.samplerate, info_.channels}; }

  void read(int64_t count, std::vector<float>& samples) override {
    samples.resize(count * info_.channels);
    count = std::max<int64_t>(0, sf_readf_float(file_.get(), samples.data(), count));
    cursor_.rethrow();
    samples.resize(count * info_.channels);
    decoded_count_ += count;
    if (sf_error(file_.get()) != SF_ERR_NO_ERROR && !damage_) {
      damage_ = fmt::format("the file is damaged near sample {}: {}", decoded_count_,
                            sf_strerror(file_.get()));
    }
  }

  std::optional<std::string> warning() const override {
    if (damage_ || info_.frames == SF_COUNT_MAX) return damage_;
    return cut_short_warning(decoded_count_, info_.frames);
  }

 private:
  SpoolCursor cursor_;
  SF_INFO info_{};
  std::unique_ptr<SNDFILE, decltype(&sf_close)> file_{nullptr, sf_close};
  int64_t decoded_count_ = 0;
  std::optional<std::string> damage_;
};

}  // namespace

std::unique_ptr<Decoder> open_with_sndfile(const Spool& file) {
  return std::make_unique<SndfileDecoder>(file);
}

}  // namespace spectrail::audio
