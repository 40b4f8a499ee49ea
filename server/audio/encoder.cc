#include "server/audio/encoder.h"

#include <sndfile.h>

#include <algorithm>
#include <cerrno>
#include <cmath>
#include <system_error>

#include "kernels/support/error.h"
#include "server/audio/sndfile_lock.h"

namespace spectrail::audio {
namespace {

[[noreturn]] void fail_to_encode(const char* cause) {
  // libsndfile gives the system's error only in words.
  const bool is_full = std::string_view(cause).find(std::generic_category().message(ENOSPC)) !=
                       std::string_view::npos;
  throw Error(is_full ? Fault::kDiskFull : Fault::kResourceExhausted,
              fmt::format("cannot write the sound: {}", cause));
}

int container_format(Container container, Format format, std::optional<int64_t> sample_count) {
  constexpr int64_t kMaxWavSamples = 1'000'000'000;
  if (container == Container::kFlac) return SF_FORMAT_FLAC;
  const bool fits = sample_count && *sample_count < kMaxWavSamples / format.channel_count;
  return fits ? SF_FORMAT_WAV : SF_FORMAT_RF64;
}

}  // namespace

Encoder::Encoder(const std::filesystem::path& path, Format format, Container container,
                 Encoding encoding, std::optional<int64_t> sample_count)
    : file_(nullptr, sf_close), clips_(encoding != Encoding::kFloat32) {
  SF_INFO info{};
  info.samplerate = format.sample_rate_hz;
  info.channels = format.channel_count;
  info.format = container_format(container, format, sample_count) |
                (encoding == Encoding::kFloat32 ? SF_FORMAT_FLOAT
                 : encoding == Encoding::kPcm16 ? SF_FORMAT_PCM_16
                                                : SF_FORMAT_PCM_24);
  require(sf_format_check(&info) != 0, "FLAC holds only integer samples, in up to 8 channels");
  const std::scoped_lock lock(sndfile_open_mutex);
  file_.reset(sf_open(path.c_str(), SFM_WRITE, &info));
  if (!file_) fail_to_encode(sf_strerror(nullptr));
  sf_command(file_.get(), SFC_RF64_AUTO_DOWNGRADE, nullptr, SF_TRUE);
  sf_command(file_.get(), SFC_SET_CLIPPING, nullptr, SF_TRUE);
  // The peak chunk holds the time of writing, so equal sounds would give different files. RF64 has
  // none, and there libsndfile would take this call as asking for one.
  if ((info.format & SF_FORMAT_TYPEMASK) == SF_FORMAT_WAV) {
    sf_command(file_.get(), SFC_SET_ADD_PEAK_CHUNK, nullptr, SF_FALSE);
  }
}

void Encoder::write(std::span<const float> interleaved) {
  if (clips_) {
    clipped_count_ += std::ranges::count_if(interleaved, [](float x) { return std::abs(x) > 1; });
  }
  const sf_count_t count = std::ssize(interleaved);
  if (sf_write_float(file_.get(), interleaved.data(), count) != count) {
    fail_to_encode(sf_strerror(file_.get()));
  }
}

void Encoder::close() {
  if (const int error = sf_close(file_.release()); error != 0)
    fail_to_encode(sf_error_number(error));
}

}  // namespace spectrail::audio
