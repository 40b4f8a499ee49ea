#include "kernels/ops/filter/response_filter.h"

#include <algorithm>
#include <bit>
#include <ranges>

#include "kernels/design/keyframes.h"
#include "kernels/design/window_report.h"
#include "kernels/ops/filter/convolution.h"
#include "kernels/ops/flow/node.h"
#include "kernels/ops/spectral/analysis.h"
#include "kernels/ops/spectral/inverse_stft.h"

namespace spectrail {
namespace {

struct FilterParams {
  std::vector<ResponseKeyframe> keyframes;
  FilterMethod method;
  int delay;
  StftParams stft;
  int sample_rate_hz;

  bool operator==(const FilterParams&) const = default;

  Spectrum response(int key) const {
    return sample_response(keyframes[key], delay, stft.framing.n_fft, sample_rate_hz);
  }
};

int most_taps(const std::vector<ResponseKeyframe>& keyframes) {
  size_t most = 0;
  for (const ResponseKeyframe& keyframe : keyframes) most = std::max(most, keyframe.taps.size());
  return static_cast<int>(most);
}

// Unless the caller says otherwise, the FFT has room for the taps on either side of time 0, and the
// hop is safe for the usual window.
SpectralParams resolve_stft(const FilterSpec& spec, int sample_rate_hz) {
  SpectralSpec stft = spec.stft;
  const Framing given = stft.params.stft.framing;
  Framing& framing = stft.params.stft.framing;
  const auto room = static_cast<int>(std::bit_ceil(2U * most_taps(spec.keyframes)));
  if (given.n_fft == 0 && room > stft.resolve(sample_rate_hz).stft.framing.n_fft) {
    framing.n_fft = std::min(room, kMaxFftSize);
  }
  if (given.hop == 0) framing.hop = std::max(1, stft.resolve(sample_rate_hz).stft.framing.hop / 2);
  return stft.resolve(sample_rate_hz);
}

FirSequence design_firs(const std::shared_ptr<const FilterParams>& filter) {
  const bool summation = filter->method == FilterMethod::kSummation;
  FirSequence firs{sample_times(filter->keyframes, filter->sample_rate_hz),
                   summation ? Fade::kOutput : Fade::kInput,
                   most_taps(filter->keyframes),
                   filter->delay,
                   {}};
  if (!summation && firs.length > 0) {
    firs.taps = [filter](int key) {
      const std::vector<float>& taps = filter->keyframes[key].taps;
      return std::vector<double>(taps.begin(), taps.end());
    };
    return firs;
  }
  firs.length = filter->stft.framing.window_length;
  firs.delay = (firs.length - 1) / 2;
  firs.taps = [filter, window = make_window(filter->stft)](int key) {
    return windowed_impulse_response(filter->response(key), window);
  };
  return firs;
}

struct ResponseConvolution final : Convolution {
  explicit ResponseConvolution(const FilterParams& params)
      : Convolution(design_firs(std::make_shared<FilterParams>(params))) {}
};

struct HopAdvice {
  explicit HopAdvice(const StftParams& stft) {
    const Framing& framing = stft.framing;
    warnings = warn_of_hop(
        report_on_window(stft.window, framing.window_length, framing.n_fft, framing.hop),
        framing.hop, true);
  }

  std::vector<std::string> warnings;
};

// Multiplies each frame of an STFT by the response at its centre.
class FrameFilter final : public Node {
 public:
  FrameFilter(RingBuffer& frames, const FilterParams& params, std::function<Table(int)> response)
      : Node(count_of(frames, width_of(params)), {rows_of(frames, width_of(params))}),
        framing_(params.stft.framing),
        crossfade_(sample_times(params.keyframes, params.sample_rate_hz)),
        response_(std::move(response)) {}

 private:
  static int64_t width_of(const FilterParams& params) {
    return 2 * int64_t{params.stft.framing.bin_count()};
  }

  Crossfade::Keys keys_of(int64_t frame) const {
    const int64_t centre = framing_.window_start(frame) + framing_.window_length / 2;
    return crossfade_.keys_in(centre, centre + 1);
  }

  // A call for each stretch of frames between the same two keyframes.
  int64_t add_rows(Pass& pass, int64_t first, int64_t ready) override {
    constexpr int64_t kNever = maps::KeyWeight::kNever;
    for (int64_t frame = first; frame < first + ready;) {
      const Crossfade::Keys keys = keys_of(frame);
      const int64_t count = *std::ranges::partition_point(
          std::views::iota(int64_t{1}, first + ready - frame + 1), [&](int64_t rows) {
            return frame + rows < first + ready && keys_of(frame + rows) == keys;
          });
      pass.add_input(taps()[0], frame, count);
      for (const int key : {keys.first, keys.last}) pass.add_input(pass.piece_of(response_(key)));
      const maps::KeyWeight none{kNever, kNever, kNever, kNever};
      const maps::FilterFrames filter{
          framing_, crossfade_.weight_of(keys.first),
          keys.last > keys.first ? crossfade_.weight_of(keys.last) : none};
      extend(pass.add_call({.formula = filter,
                            .level = level(),
                            .first_index = frame,
                            .row_count = count,
                            .width = taps()[0].length}));
      frame += count;
    }
    return ready;
  }

  Framing framing_;
  Crossfade crossfade_;
  std::function<Table(int)> response_;
};

}  // namespace

void FilterSpec::check() const {
  require(!keyframes.empty(), "a filter needs a response");
  validate_times(keyframes);
  for (const ResponseKeyframe& keyframe : keyframes) {
    validate(keyframe);
    require(keyframe.taps.empty() == keyframes[0].taps.empty(),
            "a filter's keyframes must be all curves or all taps");
  }
  require_within("the delay in taps", delay, 0, std::max(0, most_taps(keyframes) - 1),
                 option::filter::kDelay);
  require(!keep_tail || method != FilterMethod::kLeastSquares, option::filter::kKeepTail,
          "the least-squares method has no tail to keep");
  stft.check();
}

Sound filter(Flows& flows, const FilterSpec& spec, int sample_rate_hz) {
  spec.check();
  const SpectralParams analysis = resolve_stft(spec, sample_rate_hz);
  const StftParams& stft = analysis.stft;
  const FilterParams params{spec.keyframes, spec.method, spec.delay, stft, sample_rate_hz};
  if (spec.method != FilterMethod::kLeastSquares)
    return convolve(flows, shared_stage<ResponseConvolution>(params), spec.keep_tail);

  Flow& flow = flows[0];
  std::ranges::copy(shared_stage<HopAdvice>(stft)->warnings,
                    std::back_inserter(flow.report().warnings));
  const auto response = remembered([params](int key) {
    const Spectrum bins = params.response(key);
    return Table::of(std::vector<std::complex<float>>(
        bins.begin(), bins.begin() + params.stft.framing.bin_count()));
  });
  Sound frames = analyze_frames(flows, analysis, kStft);
  for (RingBuffer*& rows : frames)
    rows = &flow.add(std::make_unique<FrameFilter>(*rows, params, response)).output();
  return invert_stft(
      flow, frames,
      {stft, sample_rate_hz, {static_cast<int>(flows.size())}, {}, InverseMethod::kLeastSquares},
      SoundLength::of_samples(flow.input, stft.framing));
}

}  // namespace spectrail
