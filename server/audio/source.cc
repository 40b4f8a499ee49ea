#include "server/audio/source.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstring>
#include <limits>

#include "kernels/support/error.h"
#include "server/audio/decoder.h"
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
  explicit PcmSource(PcmFormat pcm)
      : format_(pcm.format), conversion_(conversion_from(pcm.encoding)) {}

  void accept(std::string bytes) override {
    bytes.insert(0, bytes_, used_);
    bytes_ = std::move(bytes);
    used_ = 0;
  }

  void close() override {
    const int64_t spare = unused_bytes() % row_bytes();
    require(spare == 0, "the PCM data ends {} bytes into a sample frame of {} bytes", spare,
            row_bytes());
  }

  std::optional<Format> format() const override { return format_; }

  std::span<const float> read(int64_t count) override {
    count = std::min(count, unused_bytes() / row_bytes());
    if (count == 0) return {};
    samples_.resize(count * format_.channel_count);
    conversion_.convert(bytes_.data() + used_, samples_);
    used_ += count * row_bytes();
    return samples_;
  }

 private:
  int64_t row_bytes() const { return conversion_.sample_bytes * format_.channel_count; }
  int64_t unused_bytes() const { return std::ssize(bytes_) - used_; }

  Format format_;
  Conversion conversion_;
  std::string bytes_;
  int64_t used_ = 0;
  std::vector<float> samples_;
};

class FileSource final : public Source {
 public:
  void accept(std::string bytes) override {
    if (file_->size() == 0) {
      file_ = make_file_spool(std::move(bytes));
    } else {
      file_->append(std::as_bytes(std::span(bytes)));
    }
  }

  void close() override { decoder_ = open_decoder(*file_); }

  std::optional<Format> format() const override {
    return decoder_ ? std::optional(decoder_->format()) : std::nullopt;
  }

  std::span<const float> read(int64_t count) override {
    if (decoder_) decoder_->read(count, samples_);
    return samples_;
  }

  int64_t spooled_bytes() const override { return file_->size(); }
  bool is_file() const override { return true; }

  // A header may lie, so this looks for the sound itself.
  bool outlasts(double seconds) const override {
    const double count = seconds * decoder_->format().sample_rate_hz;
    return static_cast<double>(decoder_->promised_count()) > count &&
           open_decoder(*file_)->seek(static_cast<int64_t>(count));
  }

  std::optional<std::string> warning() const override { return decoder_->warning(); }

 private:
  std::unique_ptr<Spool> file_ = make_file_spool();
  std::unique_ptr<Decoder> decoder_;
  std::vector<float> samples_;
};

}  // namespace

std::unique_ptr<Source> make_pcm_source(PcmFormat pcm) {
  return std::make_unique<PcmSource>(pcm);
}

std::unique_ptr<Source> make_file_source() {
  return std::make_unique<FileSource>();
}

std::optional<size_t> find_unusable(std::span<const float> values, float max_magnitude) {
  const auto unusable = [=](float value) { return !(std::abs(value) <= max_magnitude); };
  // Without an early exit this loop vectorises, and nearly all input is clean.
  int any = 0;
  for (const float value : values) any |= unusable(value) ? -1 : 0;
  if (any == 0) return std::nullopt;
  return std::ranges::find_if(values, unusable) - values.begin();
}

}  // namespace spectrail::audio
