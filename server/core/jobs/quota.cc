#include "server/core/jobs/quota.h"

#include <algorithm>

namespace spectrail::core {
namespace {

constexpr double kMib = 1 << 20;
// Faster than any core has been seen to go, so that this refuses only what is sure to take too
// long.
constexpr double kLeastSecondsPerPoint = 0.5e-9;

}  // namespace

void Quota::check_header(const Header& header) const {
  const int channel_count = std::max(header.format.channel_count,
                                     header.source_format.value_or(header.format).channel_count);
  require_under(*limits_, &Limits::channels, channel_count, "a channel count of {}");
  if (header.band_layout)
    require_under(*limits_, &Limits::fft_size, header.band_layout->n_fft,
                  "the bank's FFT size of {}");
  for (const SinesModel& model : header.sines_models)
    require_under(*limits_, &Limits::partials, model.slot_count, "a count of {} partials");
  if (!header.framing) return;
  // Few mel bands would hide the work of many large frames.
  const Framing& framing = *header.framing;
  const double frames_per_s =
      static_cast<double>(header.format.sample_rate_hz) * header.format.channel_count / framing.hop;
  require_under(*limits_, &Limits::output_mib_per_s,
                frames_per_s * std::max(framing.n_fft, framing.window_length) * kFloatBytes / kMib,
                "with this hop and FFT size, {} MiB of spectra for each second of audio");
}

void Quota::check_duration(double seconds) const {
  require_under(*limits_, &Limits::duration_s, seconds, "a duration of {} s or more");
}

void Quota::check_claimed_duration(double seconds) const {
  require_under(*limits_, &Limits::duration_s, seconds, "the model's length of {} s",
                Fault::kInvalidArgument);
}

void Quota::check_rounds(int rounds) const {
  require_under(*limits_, &Limits::rounds, rounds, "a count of {} rounds", Fault::kInvalidArgument);
}

void Quota::check_step(const Step& step) const {
  check_work(work_s_ + step.fft_points * kLeastSecondsPerPoint);
}

void Quota::add_upload(size_t bytes, int64_t spooled_bytes) {
  upload_bytes_ += static_cast<double>(bytes);
  require_under(*limits_, &Limits::upload_mib, static_cast<double>(spooled_bytes) / kMib,
                "an upload of {} MiB or more");
}

// Frames reach beyond both ends, so a short clip counts as a second longer.
void Quota::add_output(size_t bytes, double input_s) {
  output_bytes_ += static_cast<double>(bytes);
  require_under(*limits_, &Limits::output_mib_per_s, output_bytes_ / kMib / (input_s + 1),
                "{} MiB of results for each second of audio");
}

void Quota::add_work(double seconds) {
  work_s_ += seconds;
  check_work(work_s_);
}

void Quota::check_work(double seconds) const {
  require_under(*limits_, &Limits::work_s, seconds / (1 + upload_bytes_ / kUploadBytesPerWork),
                "computing for {} s or more for each 100 kB that was sent");
}

}  // namespace spectrail::core
