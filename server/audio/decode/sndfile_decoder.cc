#include <sndfile.h>

#include <array>
#include <map>

#include "server/audio/decode/channel_order.h"
#include "server/audio/decode/part.h"
#include "server/audio/decode/payload.h"
#include "server/audio/decode/spool_cursor.h"
#include "server/audio/sndfile_lock.h"

namespace spectrail::audio {
namespace {

// Those that need no header to be read.
constexpr std::array kPlainEncodings{SF_FORMAT_PCM_S8, SF_FORMAT_PCM_U8, SF_FORMAT_PCM_16,
                                     SF_FORMAT_PCM_24, SF_FORMAT_PCM_32, SF_FORMAT_FLOAT,
                                     SF_FORMAT_DOUBLE, SF_FORMAT_ULAW,   SF_FORMAT_ALAW};

SpoolCursor& cursor_of(void* user) {
  return *static_cast<SpoolCursor*>(user);
}

class SndfileDecoder final : public Part {
 public:
  explicit SndfileDecoder(const Slice& part)
      : size_bytes_(part.size()), payload_(find_payload(part)), cursor_(part) {
    // Of Wave64, it takes whatever follows the samples for more of them.
    if (payload_ && payload_->promised_bytes > 0 && !payload_->runs_on &&
        bytes_at(part, 0, 4) == "riff")
      cursor_.end_at(payload_->offset + payload_->promised_bytes);
    open();
    if (info_.channels > 2) order_ = find_channel_order(part, info_.channels);
    if (payload_) note(info_.frames, payload_->cut());
    if (payload_ && payload_->runs_on && !holds_mp3()) read_on(*payload_);
  }

  bool holds_mp3() const { return encoding() == SF_FORMAT_MPEG_LAYER_III && payload_; }
  bool holds_alac() const {
    return encoding() >= SF_FORMAT_ALAC_16 && encoding() <= SF_FORMAT_ALAC_32;
  }
  int64_t payload_offset() const { return payload_ ? payload_->offset : 0; }

  Format format() const override { return {info_.samplerate, info_.channels}; }
  int64_t size_bytes() const override { return size_bytes_; }

  // By FFmpeg's names, as the other decoders give them.
  std::string codec() const override {
    static const std::map<int, const char*> kNames{
        {SF_FORMAT_PCM_S8, "pcm_s8"},     {SF_FORMAT_PCM_U8, "pcm_u8"},
        {SF_FORMAT_PCM_16, "pcm_s16"},    {SF_FORMAT_PCM_24, "pcm_s24"},
        {SF_FORMAT_PCM_32, "pcm_s32"},    {SF_FORMAT_FLOAT, "pcm_f32"},
        {SF_FORMAT_DOUBLE, "pcm_f64"},    {SF_FORMAT_ULAW, "pcm_mulaw"},
        {SF_FORMAT_ALAW, "pcm_alaw"},     {SF_FORMAT_IMA_ADPCM, "adpcm_ima_wav"},
        {SF_FORMAT_MS_ADPCM, "adpcm_ms"}, {SF_FORMAT_GSM610, "gsm"}};
    const auto found = kNames.find(encoding());
    return found != kNames.end() ? found->second : "other";
  }

  void read(int64_t count, std::vector<float>& samples) override {
    // libsndfile gives no more than the header promises, and a short clip needs less room.
    count = std::min(count, std::max<int64_t>(1, info_.frames - position_));
    samples.resize(count * info_.channels);
    count = std::max<int64_t>(0, encoding() == SF_FORMAT_PCM_16
                                     ? read_shorts(count, samples)
                                     : sf_readf_float(file_.get(), samples.data(), count));
    cursor_.rethrow();
    samples.resize(count * info_.channels);
    if (!order_.empty()) reorder(samples);
    position_ += count;
    if (sf_error(file_.get()) != SF_ERR_NO_ERROR)
      note(position_, Damage{kIsDamaged, sf_strerror(file_.get())});
    if (count == 0 && info_.frames != SF_COUNT_MAX)
      note(position_, cut_short(position_, info_.frames));
  }

  std::optional<PackedSamples> read_packed(int64_t count) override {
    count = std::min(count, info_.frames - position_);
    if (encoding() != SF_FORMAT_PCM_16 || !order_.empty() || count <= 0) return std::nullopt;
    PackedSamples samples(PackedSamples::Kind::kInt16, 0,
                          count * info_.channels * int64_t{sizeof(int16_t)});
    count = sf_readf_short(file_.get(), reinterpret_cast<int16_t*>(samples.bytes.get()), count);
    cursor_.rethrow();
    if (count <= 0) return std::nullopt;
    position_ += count;
    samples.value_count = count * info_.channels;
    return samples;
  }

  bool can_skip() override { return is_plain() && info_.seekable != 0; }

  int64_t seek(int64_t sample) override {
    position_ = std::min<int64_t>(sample, info_.frames);
    const bool has_arrived = sf_seek(file_.get(), position_, SEEK_SET) == position_;
    require(has_arrived, "cannot go to sample {}: {}", position_, sf_strerror(file_.get()));
    return position_;
  }

 private:
  int encoding() const { return info_.format & SF_FORMAT_SUBMASK; }
  bool is_plain() const { return std::ranges::count(kPlainEncodings, encoding()) > 0; }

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
    const bool is_unknown = sf_error(nullptr) == SF_ERR_UNRECOGNISED_FORMAT;
    throw Unsupported("not audio in a known format" +
                      (is_unknown ? "" : ": " + quote(sf_strerror(nullptr))));
  }

  void reorder(std::span<float> samples) const {
    for (std::vector<float> row; !samples.empty(); samples = samples.subspan(order_.size())) {
      row.assign(samples.begin(), samples.begin() + info_.channels);
      std::ranges::transform(order_, samples.begin(), [&](int channel) { return row[channel]; });
    }
  }

  // Opens the samples anew, without their header.
  void read_on(const Payload& payload) {
    if (payload.promised_bytes > 0) {
      note(info_.frames,
           Damage{"",
                  fmt::format("the header counts only {} of {} bytes of samples; the rest are {}",
                              payload.promised_bytes, payload.held_bytes,
                              is_plain() ? "read too" : "left out"),
                  Damage::kAllThatFollow});
    }
    if (!is_plain()) {
      if (info_.frames == 0) throw Unsupported("the header gives no length");
      return;
    }
    const bool is_big = sf_command(file_.get(), SFC_RAW_DATA_NEEDS_ENDSWAP, nullptr, 0) != 0;
    file_.reset();
    info_.format = SF_FORMAT_RAW | encoding() | (is_big ? SF_ENDIAN_BIG : SF_ENDIAN_LITTLE);
    cursor_ = SpoolCursor(cursor_.file().from(payload.offset));
    open();
  }

  int64_t size_bytes_;
  std::optional<Payload> payload_;
  SpoolCursor cursor_;
  SF_INFO info_{};
  std::unique_ptr<SNDFILE, decltype(&sf_close)> file_{nullptr, sf_close};
  std::vector<int> order_;  // the file's channel for each of ours, unless they are the same
  int64_t position_ = 0;
};

}  // namespace

std::unique_ptr<Part> open_with_sndfile(const Slice& part) {
  auto decoder = std::make_unique<SndfileDecoder>(part);
  // It would stop at its guess of the one's length, and leave the other's channels in Apple's
  // order.
  if (decoder->holds_mp3()) return open_mpeg_audio(part, decoder->payload_offset());
  if (decoder->holds_alac() && decoder->format().channel_count > 2) throw Unsupported("ALAC");
  return decoder;
}

}  // namespace spectrail::audio
