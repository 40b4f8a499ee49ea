#include "kernels/ops/filter/response_filter.h"

#include <algorithm>
#include <bit>

#include "kernels/design/keyframes.h"
#include "kernels/design/window_report.h"
#include "kernels/ops/filter/convolution.h"
#include "kernels/ops/filter/round_trip.h"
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

struct ResponseStage final : ConvolutionStage {
  explicit ResponseStage(const FilterParams& params)
      : ConvolutionStage(design_firs(std::make_shared<FilterParams>(params))) {}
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
class FrameFilter {
 public:
  explicit FrameFilter(FilterParams params)
      : params_(std::move(params)),
        crossfade_(sample_times(params_.keyframes, params_.sample_rate_hz)) {}

  void operator()(Block& block) {
    const Framing& framing = params_.stft.framing;
    float* bin = block.values.data();
    for (int64_t row = 0; row < block.row_count(); ++row) {
      blend(framing.window_start(block.first_row + row) + framing.window_length / 2);
      for (const float* const end = bin + block.array.row_floats(); bin < end;) {
        for (const std::complex<float> gain : gains_) {
          const float re = bin[0];
          bin[0] = re * gain.real() - bin[1] * gain.imag();
          bin[1] = re * gain.imag() + bin[1] * gain.real();
          bin += 2;
        }
      }
    }
  }

 private:
  void blend(int64_t sample) {
    gains_.assign(params_.stft.framing.bin_count(), 0);
    const Crossfade::Keys keys = crossfade_.keys_in(sample, sample + 1);
    for (int key = keys.first; key <= keys.last; ++key) {
      const Spectrum& response = responses_.get(key, [&] { return params_.response(key); });
      const double weight = crossfade_.weight(key, sample);
      for (size_t k = 0; k < gains_.size(); ++k)
        gains_[k] += std::complex<float>(weight * response[k]);
    }
  }

  FilterParams params_;
  Crossfade crossfade_;
  LruCache<int, Spectrum> responses_{2};
  std::vector<std::complex<float>> gains_;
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

std::unique_ptr<Operation> make_filter_operation(const FilterSpec& spec, int sample_rate_hz,
                                                 Channels channels, Results& results) {
  spec.check();
  SpectralRequest analysis{resolve_stft(spec, sample_rate_hz)};
  const StftParams& stft = analysis.params.stft;
  FilterParams params{spec.keyframes, spec.method, spec.delay, stft, sample_rate_hz};
  if (spec.method != FilterMethod::kLeastSquares) {
    return make_convolution(shared_stage<ResponseStage>(params), spec.keep_tail, channels, results);
  }
  results.report.warnings = shared_stage<HopAdvice>(stft)->warnings;
  analysis.wanted[kStft] = true;
  const StftModel model{stft, sample_rate_hz, channels, {}, InverseMethod::kLeastSquares};
  return make_round_trip(analysis, channels, FrameFilter(std::move(params)),
                         make_inverse_stft_operation(model, results), results);
}

}  // namespace spectrail
