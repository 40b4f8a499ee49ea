#include "server/audio/resample/polyphase.h"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "kernels/formulas/maps/all.h"
#include "kernels/support/error.h"
#include "server/audio/resample/block_design.h"

namespace spectrail::audio {
namespace {

// Between this many filters, a straight line is wrong by -118 dB at most.
constexpr int kMaxPhases = 1024;
constexpr int64_t kMaxTableFloats = int64_t{1} << 24;

struct PolyphaseKey {
  RateRatio ratio;
  ResampleFilter filter;

  bool operator==(const PolyphaseKey&) const = default;
};

// A filter's response, `reach` input samples to either side of its centre.
struct Response {
  int reach;
  std::function<double(double samples)> at;
};

double sinc(double x) {
  return x == 0 ? 1 : std::sin(std::numbers::pi * x) / (std::numbers::pi * x);
}

Response torchaudio_response(const PolyphaseKey& key) {
  const double cutoff =
      key.filter.sinc_rolloff * std::min(key.ratio.from, key.ratio.to) / key.ratio.from;
  const double width = key.filter.sinc_width;
  return {static_cast<int>(std::ceil(width / cutoff)), [=](double samples) {
            const double x = std::clamp(samples * cutoff, -width, width);
            return cutoff * sinc(x) * std::pow(std::cos(x / width * std::numbers::pi / 2), 2);
          }};
}

// The defaults of libswresample. The filter of phase 0 sums to 1.
Response ffmpeg_response(RateRatio ratio) {
  constexpr double kCutoff = 0.97;
  constexpr double kZeroCount = 32;
  constexpr double kKaiserBeta = 9;
  const double cutoff = std::min(1.0, ratio.to * kCutoff / ratio.from);
  const int reach = (static_cast<int>(std::ceil(kZeroCount / cutoff)) + 1) / 2;
  const auto shape = [=](double samples) {
    const double room = std::max(0.0, 1 - samples * samples / reach / reach);
    return sinc(samples * cutoff) * std::cyl_bessel_i(0, kKaiserBeta * std::sqrt(room));
  };
  double sum = 0;
  for (int n = 1 - reach; n <= reach; ++n) sum += shape(n);
  return {reach, [=](double samples) { return shape(samples) / sum; }};
}

// Measured: channel c has an impulse c samples past a time that input and output share, so together
// they meet the outputs at every distance.
Response soxr_response(RateRatio ratio) {
  const auto reach = static_cast<int>(filter_reach(ratio));
  const int64_t periods = reach / ratio.from + 3;
  std::vector<float> impulses(2 * periods * ratio.from * ratio.from);
  for (int c = 0; c < ratio.from; ++c) impulses[(periods * ratio.from + c) * ratio.from + c] = 1;
  return {
      reach, [=, outputs = through_soxr(impulses, ratio, ratio.from)](double samples) -> double {
        const int64_t distance = std::llround(samples * ratio.to);
        int64_t c = 0;
        while ((distance + c * ratio.to) % ratio.from != 0) ++c;
        return outputs[(periods * ratio.to + (distance + c * ratio.to) / ratio.from) * ratio.from +
                       c];
      }};
}

struct PolyphaseDesign {
  explicit PolyphaseDesign(const PolyphaseKey& key) {
    const auto [ratio, filter] = key;
    const bool is_ffmpeg = filter.kind == ResampleFilter::kFfmpeg;
    const Response response = is_ffmpeg                              ? ffmpeg_response(ratio)
                              : filter.kind == ResampleFilter::kSoxr ? soxr_response(ratio)
                                                                     : torchaudio_response(key);
    formula = {ratio.from,         ratio.to,           std::min(ratio.to, kMaxPhases),
               2 * response.reach, response.reach - 1, is_ffmpeg};
    require((formula.phase_count + int64_t{1}) * formula.tap_count <= kMaxTableFloats,
            option::audio::kResampler,
            "this resampler would need {} taps for each of {} phases; use soxr", formula.tap_count,
            formula.phase_count);
    std::vector<float> taps;
    for (int phase = 0; phase <= formula.phase_count; ++phase) {
      for (int n = -formula.center; n <= response.reach; ++n)
        taps.push_back(
            static_cast<float>(response.at(static_cast<double>(phase) / formula.phase_count - n)));
    }
    table = Table::resident(taps);
  }

  maps::Polyphase formula{};
  Table table;
};

// FFmpeg ends by mirroring half of the samples that no whole filter has started on.
int64_t ffmpeg_output_count(const maps::Polyphase& bank, int64_t size) {
  const RateRatio ratio{bank.from, bank.to};
  if (size <= bank.tap_count) return ratio.output_count(size);
  const auto count_within = [&](int64_t end) {
    return ratio.output_count(end - bank.tap_count + bank.center + 1);
  };
  return count_within(size + (size - bank.first_input(count_within(size)) + 1) / 2);
}

RingBuffer& resample_by_phases(Flow& flow, const PolyphaseKey& key) {
  const auto design = shared_stage<PolyphaseDesign>(key);
  const maps::Polyphase bank = design->formula;
  RingBuffer& input = flow.input;
  const Count outputs{&input, [=, &input](int64_t size) {
                        return bank.mirrors && input.is_closed() ? ffmpeg_output_count(bank, size)
                                                                 : key.ratio.output_count(size);
                      }};
  const Tap window{&input, 0, [=](int64_t n) { return bank.first_input(n); },
                   [=](int64_t n) { return bank.first_input(n) + bank.tap_count; }};
  return flow.map(outputs, {window}, 1, bank, {.table = design->table, .joins_rows = true});
}

}  // namespace

void validate(const ResampleFilter& filter) {
  require_within(option::audio::kSincWidth, filter.sinc_width);
  require_within(option::audio::kSincRolloff, filter.sinc_rolloff);
  require(filter.kind == ResampleFilter::kTorchaudio || filter == ResampleFilter{filter.kind},
          option::audio::kResampler,
          "sinc_width and sinc_rolloff are for the resampler torchaudio");
}

Flows resample(const Flows& flows, RateRatio ratio, const ResampleFilter& filter) {
  if (ratio.from == ratio.to) return flows;
  const auto blocks = filter.kind == ResampleFilter::kSoxr ? BlockDesign::of(ratio) : nullptr;
  Flows resampled;
  for (Flow flow : flows)
    resampled.push_back(flow.on(blocks ? resample_in_flow(flow, *blocks)
                                       : resample_by_phases(flow, {ratio, filter})));
  return resampled;
}

}  // namespace spectrail::audio
