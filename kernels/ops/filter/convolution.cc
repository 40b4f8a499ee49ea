#include "kernels/ops/filter/convolution.h"

#include <algorithm>
#include <bit>

#include "kernels/design/dft.h"
#include "kernels/support/error.h"

namespace spectrail {
namespace {

constexpr int64_t kMaxBlockPoints = int64_t{1} << 25;

// As the back end takes it.
std::vector<std::complex<float>> response_of(const std::vector<double>& taps, int n_fft) {
  const Spectrum bins = sample_transform(taps, 0, n_fft);
  std::vector<std::complex<float>> response;
  response.reserve(n_fft / 2 + 1);
  for (int k = 0; k <= n_fft / 2; ++k) response.emplace_back(bins[k] / static_cast<double>(n_fft));
  return response;
}

KeyedFilter design_convolution(const FirSequence& firs) {
  // Three times the taps wastes little of each FFT, and keeps the latency near the filter's own.
  const auto n_fft = static_cast<int>(std::bit_ceil(std::max(1024U, 3U * firs.length)));
  const int hop = n_fft - firs.length + 1;
  return {std::make_shared<Stage>(ConvolutionPlan{n_fft, hop}),
          {n_fft, hop, n_fft - hop - firs.delay},
          Crossfade(firs.times),
          firs.fade,
          [n_fft, taps = firs.taps, first = Table::resident(response_of(firs.taps(0), n_fft))](
              int key) { return key == 0 ? first : Table::of(response_of(taps(key), n_fft)); }};
}

}  // namespace

Convolution::Convolution(const FirSequence& firs)
    : KeyedFilter(design_convolution(firs)), length(firs.length), delay(firs.delay) {}

Sound convolve(Flows& flows, const std::shared_ptr<const Convolution>& convolution,
               bool keep_tail) {
  const int n_fft = convolution->geometry.n_fft;
  require(n_fft * std::ssize(flows) <= kMaxBlockPoints,
          "a filter of {} taps takes at most {} channels", convolution->length,
          kMaxBlockPoints / n_fft);
  const int64_t tail = keep_tail ? convolution->length - 1 - convolution->delay : 0;
  const auto length = [=](int64_t size) { return size == 0 ? 0 : size + tail; };
  Sound sound = filter_in_blocks(flows, convolution, length);
  for (RingBuffer*& channel : sound)
    channel = &flows[0].slice(*channel, 0, {&flows[0].input, length});
  return sound;
}

}  // namespace spectrail
