// Runs operations on whole clips, without an engine.
#pragma once

#include <deque>
#include <map>
#include <string>

#include "kernels/ops/effects.h"
#include "kernels/ops/features.h"
#include "kernels/ops/models.h"
#include "tests/support/signals.h"

namespace spectrail::test {

inline const std::vector<std::string> kAllSpectral{"stft", "spectrogram", "mel", "logmel", "mfcc"};

struct Output {
  // Checks that the block continues its array.
  void add(const Block& block);

  std::map<std::string, Samples> arrays;
  Report report;
  std::map<std::string, std::string> packed;  // the bytes of the arrays that are not of float32
};

testing::AssertionResult same_bits(const Output& actual, const Output& expected);

testing::AssertionResult same_to_rounding(const Output& actual, const Output& expected);

Output gather(const Results& results);

AnalysisSpec make_spec(std::vector<std::string> features, Preset preset = Preset::kNone);

// Any framing up to that size, with any of the options.
StftParams random_stft(Dice& dice, int max_n_fft);

// A spec without a preset that resolves to this STFT.
AnalysisSpec make_spec(std::vector<std::string> features, const StftParams& stft);

struct Feeding {
  size_t floats_per_push = SIZE_MAX;
  Channels channels;
};

inline constexpr int kRateHz = 16000;

// The rate is the spec's, or else kRateHz.
Output analyze(Backend& backend, const AnalysisSpec& spec, std::span<const float> samples,
               Feeding feeding = {});

Output synthesize(Backend& backend, const StftModel& model, std::span<const float> frames,
                  size_t floats_per_push = SIZE_MAX);

AnalysisSpec make_spec(std::vector<std::string> features, const BandSpec& bands);

// Smith's example: octaves in an FFT of 256, under chebwin(127, 80).
BandSpec example_bank(BandMode mode = BandMode::kDecimated, bool complex_input = true);

// Any layout, window and mode that an FFT of at most 1,024 meets at kRateHz.
BandSpec random_bank(Dice& dice);

// The arrays of a model, as the blocks that its operation takes.
Samples interleave_blocks(const Model& model, const Output& arrays);

// The waveform, from a few blocks at a time.
Samples synthesize(Backend& backend, const Model& model, const Output& arrays,
                   size_t blocks_per_push = 1 << 20);

Output transform(Backend& backend, const Effect& effect, std::span<const float> samples,
                 Feeding feeding = {});

// Whole clips whose steps share batches.
class Neighbours {
 public:
  void add(const AnalysisSpec& spec, std::span<const float> samples);
  void add(const Model& model, std::span<const float> blocks);
  void add(const Effect& effect, std::span<const float> samples);

  // Runs every step. Returns the most clips that shared a batch.
  size_t run(Backend& backend);

  // Plans the next step of each, for a test that runs the batch itself.
  std::vector<Operation*> next_batch();

  Output output(size_t clip) const { return gather(results_.at(clip)); }

 private:
  void add(std::unique_ptr<Operation> operation, std::span<const float> input);

  std::deque<Results> results_;
  Operations operations_;
};

}  // namespace spectrail::test
