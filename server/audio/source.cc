#include "server/audio/source.h"

#include <algorithm>
#include <bit>
#include <cstring>
#include <functional>
#include <limits>
#include <utility>

#include "kernels/support/error.h"
#include "server/audio/file_spool.h"

namespace spectrail::audio {
namespace {

static_assert(std::endian::native == std::endian::little, "samples travel in little-endian order");

struct Conversion {
  int64_t sample_bytes;
  void (*convert)(const char* bytes, std::span<float> samples);
};

template <class T>
constexpr Conversion kConversion{
    sizeof(T), [](const char* bytes, std::span<float> samples) {
      constexpr float kScale = std::is_integral_v<T> ? -1.0 / std::numeric_limits<T>::min() : 1.0;
      for (float& sample : samples) {
        T value;
        std::memcpy(&value, bytes, sizeof(T));
        bytes += sizeof(T);
        sample = kScale * static_cast<float>(value);
      }
    }};

Conversion conversion_from(PcmEncoding encoding) {
  switch (encoding) {
    case PcmEncoding::kInt16:
      return kConversion<int16_t>;
    case PcmEncoding::kInt32:
      return kConversion<int32_t>;
    case PcmEncoding::kFloat64:
      return kConversion<double>;
    case PcmEncoding::kFloat32:
      break;
  }
  return kConversion<float>;
}

class PcmSource final : public Source {
 public:
  explicit PcmSource(PcmFormat pcm, std::string_view bytes = {})
      : pcm_(pcm), conversion_(conversion_from(pcm.encoding)), unused_(bytes) {}

  void accept(std::string bytes) override {
    if (bytes.empty()) return;
    bytes.insert(0, unused_);
    bytes_ = std::move(bytes);
    unused_ = bytes_;
  }

  void close() override {
    const int64_t spare = std::ssize(unused_) % row_bytes();
    require(spare == 0, "the PCM data ends {} bytes into a sample frame of {} bytes", spare,
            row_bytes());
    last_bytes_ = unused_;
    sample_count_ = read_count_ + std::ssize(unused_) / row_bytes();
  }

  std::optional<Format> format() const override { return pcm_.format; }
  std::optional<int64_t> sample_count() const override { return sample_count_; }

  bool lends(std::span<const float> rows) const override {
    const auto* const first = reinterpret_cast<const char*>(rows.data());
    return std::less_equal()(last_bytes_.data(), first) &&
           std::less()(first, last_bytes_.data() + last_bytes_.size());
  }

  std::span<const float> read(int64_t count) override {
    count = std::min(count, std::ssize(unused_) / row_bytes());
    if (count == 0) return {};
    const char* const first = unused_.data();
    const size_t float_count = count * pcm_.format.channel_count;
    unused_.remove_prefix(count * row_bytes());
    read_count_ += count;
    if (pcm_.encoding == PcmEncoding::kFloat32 &&
        reinterpret_cast<uintptr_t>(first) % alignof(float) == 0)
      return {reinterpret_cast<const float*>(first), float_count};
    samples_.resize(float_count);
    conversion_.convert(first, samples_);
    return samples_;
  }

  std::optional<PackedSamples> read_packed(int64_t count) override {
    count = std::min(count, std::ssize(unused_) / row_bytes());
    if (pcm_.encoding != PcmEncoding::kInt16 || count == 0) return std::nullopt;
    PackedSamples samples(PackedSamples::Kind::kInt16, count * pcm_.format.channel_count,
                          unused_.substr(0, count * row_bytes()));
    unused_.remove_prefix(samples.byte_count);
    read_count_ += count;
    return samples;
  }

 private:
  int64_t row_bytes() const { return conversion_.sample_bytes * pcm_.format.channel_count; }

  PcmFormat pcm_;
  Conversion conversion_;
  std::string bytes_;
  std::string_view last_bytes_;  // from close() on, when no others will replace them
  std::string_view unused_;      // of bytes_, or of the caller's
  int64_t read_count_ = 0;
  std::optional<int64_t> sample_count_;
  std::vector<float> samples_;
};

class FileSource final : public Source {
 public:
  explicit FileSource(StoredSound sound = {}) : sound_(std::move(sound)) {}

  void accept(std::string bytes) override {
    if (upload_) {
      upload_->append(std::as_bytes(std::span(bytes)));
    } else if (!sound_.file) {
      sound_.file = upload_ = make_file_spool(std::move(bytes));
    }
  }

  void close() override {
    decoder_ = sound_.open();
    promised_count_ = decoder_->promised_count();
  }

  std::optional<Format> format() const override {
    return decoder_ ? std::optional(decoder_->format()) : std::nullopt;
  }

  std::span<const float> read(int64_t count) override {
    // From the start, so that the damage is found as if none had been packed.
    constexpr int64_t kPassedAtOnce = 1 << 15;
    for (; passed_floats_ > 0; passed_floats_ -= std::ssize(samples_)) {
      decoder_->read(kPassedAtOnce, samples_);
      if (samples_.empty()) return {};
      if (std::ssize(samples_) > passed_floats_)
        return std::span(samples_).subspan(std::exchange(passed_floats_, 0));
    }
    if (decoder_) decoder_->read(count, samples_);
    return samples_;
  }

  std::optional<PackedSamples> read_packed(int64_t count) override {
    if (!decoder_ || !may_pack_) return std::nullopt;
    std::optional<PackedSamples> samples = decoder_->read_packed(count);
    may_pack_ = samples.has_value();
    return samples;
  }

  void decode_from(int64_t sample) override {
    decoder_ = sound_.open();
    passed_floats_ = sample * decoder_->format().channel_count;
    may_pack_ = false;
  }

  int64_t spooled_bytes() const override {
    return sound_.file && !sound_.segment ? sound_.file->size() : 0;
  }
  std::string codec() const override { return decoder_->codec(); }
  bool is_file() const override { return true; }

  // A header may lie, so this looks for the sound itself.
  bool outlasts(double seconds) const override {
    const double count = seconds * decoder_->format().sample_rate_hz;
    return static_cast<double>(promised_count_) > count &&
           sound_to_share(static_cast<int64_t>(count) + 1);
  }

  std::optional<StoredSound> sound_to_share(int64_t least_count) const override {
    if (is_surely_under(least_count) || !decoder_->can_skip()) return std::nullopt;
    StoredSound sound = sound_;
    if (!sound.segment) sound.segment.emplace();
    if (!sound.recording) sound.recording = std::make_shared<Recording>(sound.file);
    return reaches(*sound.open(), least_count - 1) ? std::optional(sound) : std::nullopt;
  }

  std::optional<std::string> warning() const override { return decoder_->damage().warning(); }

 private:
  bool is_surely_under(int64_t count) const {
    const std::optional<double> duration_s =
        sound_.segment ? sound_.segment->duration_s : std::nullopt;
    return (promised_count_ > 0 && promised_count_ < count) ||
           (duration_s &&
            *duration_s * decoder_->format().sample_rate_hz < static_cast<double>(count));
  }

  std::shared_ptr<Spool> upload_;
  StoredSound sound_;  // of that, or the caller's
  std::unique_ptr<Decoder> decoder_;
  int64_t promised_count_ = 0;
  bool may_pack_ = true;
  int64_t passed_floats_ = 0;  // that the decoder has yet to give again
  std::vector<float> samples_;
};

}  // namespace

std::unique_ptr<Source> make_pcm_source(PcmFormat pcm) {
  return std::make_unique<PcmSource>(pcm);
}

std::unique_ptr<Source> make_file_source() {
  return std::make_unique<FileSource>();
}

std::unique_ptr<Source> make_pcm_source(PcmFormat pcm, std::string_view samples) {
  return std::make_unique<PcmSource>(pcm, samples);
}

std::unique_ptr<Source> make_file_source(StoredSound sound) {
  return std::make_unique<FileSource>(std::move(sound));
}

}  // namespace spectrail::audio
