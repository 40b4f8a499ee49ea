#include <sndfile.h>

#include <array>

#include "kernels/support/error.h"
#include "server/audio/codecs.h"
#include "server/audio/containers.h"
#include "server/audio/ogg.h"
#include "server/audio/sndfile_lock.h"
#include "server/audio/spool_cursor.h"

namespace spectrail::audio {
namespace {

// Those that need no header to be read.
constexpr std::array kPlainEncodings{SF_FORMAT_PCM_S8, SF_FORMAT_PCM_U8, SF_FORMAT_PCM_16,
                                     SF_FORMAT_PCM_24, SF_FORMAT_PCM_32, SF_FORMAT_FLOAT,
                                     SF_FORMAT_DOUBLE, SF_FORMAT_ULAW,   SF_FORMAT_ALAW};

SpoolCursor& cursor_of(void* user) {
  return *static_cast<SpoolCursor*>(user);
}

class SndfileDecoder final : public Decoder {
 public:
  explicit SndfileDecoder(const Spool& file) : cursor_(file) {
    open();
    require(!inspect_ogg_end(file).is_of_another_stream, "the Ogg file holds several streams");
    damage_ = container_cut_warning(file);
    const std::optional<Payload> payload = find_payload(file);
    if (payload && payload->runs_on) read_on(file, *payload);
  }

  int encoding() const { return info_.format & SF_FORMAT_SUBMASK; }

  Format format() const override { return {info_.samplerate, info_.channels}; }

  void read(int64_t count, std::vector<float>& samples) override {
    // libsndfile gives no more than the header promises, and a short clip needs less room.
    count = std::min(count, std::max<int64_t>(1, info_.frames - decoded_count_));
    samples.resize(count * info_.channels);
    count = std::max<int64_t>(0, encoding() == SF_FORMAT_PCM_16
                                     ? read_shorts(count, samples)
                                     : sf_readf_float(file_.get(), samples.data(), count));
    cursor_.rethrow();
    samples.resize(count * info_.channels);
    decoded_count_ += count;
    has_ended_ = count == 0;
    if (sf_error(file_.get()) != SF_ERR_NO_ERROR && !damage_) {
      damage_ = fmt::format("the file is damaged near sample {}: {}", decoded_count_,
                            sf_strerror(file_.get()));
    }
  }

  bool seek(int64_t sample) override {
    decoded_count_ = sample;
    return sf_seek(file_.get(), sample, SEEK_SET) == sample;
  }

  std::optional<std::string> warning() const override {
    if (damage_ || !has_ended_ || info_.frames == SF_COUNT_MAX) return damage_;
    return cut_short_warning(decoded_count_, info_.frames);
  }

 private:
  // libsndfile's own conversion is not vectorised.
  int64_t read_shorts(int64_t count, std::span<float> samples) {
    const auto shorts = std::make_unique_for_overwrite<int16_t[]>(samples.size());
    count = sf_readf_short(file_.get(), shorts.get(), count);
    for (int64_t i = 0; i < count * info_.channels; ++i)
      samples[i] = static_cast<float>(shorts[i]) * 0x1p-15F;
    return count;
  }

  void open() {
    SF_VIRTUAL_IO io{.get_filelen = [](void* user) { return cursor_of(user).size(); },
                     .seek = [](sf_count_t by, int whence,
                                void* user) { return cursor_of(user).seek(by, whence); },
                     .read = [](void* out, sf_count_t count,
                                void* user) { return cursor_of(user).read(out, count); },
                     .write = nullptr,
                     .tell = [](void* user) { return cursor_of(user).position(); }};
    const std::scoped_lock lock(sndfile_open_mutex);
    file_.reset(sf_open_virtual(&io, SFM_READ, &info_, &cursor_));
    cursor_.rethrow();
    if (file_) return;
    require(sf_error(nullptr) != SF_ERR_UNRECOGNISED_FORMAT, "not audio in a known format");
    reject("not audio in a known format: {}", quote(sf_strerror(nullptr)));
  }

  // Opens the samples anew, without their header.
  void read_on(const Spool& file, const Payload& payload) {
    const bool is_plain = std::ranges::count(kPlainEncodings, encoding()) > 0;
    if (payload.promised_bytes > 0) {
      damage_ = fmt::format("the header counts only {} of {} bytes of samples; the rest are {}",
                            payload.promised_bytes, payload.held_bytes,
                            is_plain ? "read too" : "left out");
    }
    if (!is_plain) {
      require(info_.frames > 0, "the header gives no length");
      return;
    }
    const bool is_big = sf_command(file_.get(), SFC_RAW_DATA_NEEDS_ENDSWAP, nullptr, 0) != 0;
    file_.reset();
    info_.format = SF_FORMAT_RAW | encoding() | (is_big ? SF_ENDIAN_BIG : SF_ENDIAN_LITTLE);
    cursor_ = SpoolCursor(file, payload.offset);
    open();
  }

  SpoolCursor cursor_;
  SF_INFO info_{};
  std::unique_ptr<SNDFILE, decltype(&sf_close)> file_{nullptr, sf_close};
  int64_t decoded_count_ = 0;
  bool has_ended_ = false;
  std::optional<std::string> damage_;
};

}  // namespace

std::unique_ptr<Decoder> open_with_sndfile(const Spool& file) {
  check_ogg_headers(file);
  auto decoder = std::make_unique<SndfileDecoder>(file);
  if (decoder->encoding() == SF_FORMAT_MPEG_LAYER_III) return open_mp3(file);  // inside a WAV file
  return decoder;
}

}  // namespace spectrail::audio
