#include "tests/support/clips.h"

#include "kernels/ops/spectral/inverse_stft.h"
#include "tests/support/spy_backend.h"

namespace spectrail::test {
namespace {

int rate_hz_of(const AnalysisSpec& spec) {
  return spec.spectral.resolve(kRateHz).sample_rate_hz;
}

void feed(Backend& backend, const Operations& operations, std::span<const float> input,
          size_t floats_per_push) {
  for (const auto& operation : operations) {
    for (std::span<const float> rest = input; !rest.empty();) {
      const size_t count = std::min(rest.size(), floats_per_push);
      operation->push(rest.first(count));
      run_steps(*operation, backend);
      rest = rest.subspan(count);
    }
    operation->finish();
    run_steps(*operation, backend);
  }
}

testing::AssertionResult compare_arrays(
    const Output& actual, const Output& expected,
    testing::AssertionResult (*compare)(std::span<const float>, std::span<const float>)) {
  if (actual.arrays.size() != expected.arrays.size() || expected.arrays.empty()) {
    return testing::AssertionFailure()
           << actual.arrays.size() << " arrays against " << expected.arrays.size();
  }
  for (const auto& [name, values] : expected.arrays) {
    if (auto result = compare(actual.arrays.at(name), values); !result)
      return result << " in " << name;
  }
  return testing::AssertionSuccess();
}

}  // namespace

void Output::add(const Block& block) {
  Samples& array = arrays.at(block.array.name);
  EXPECT_EQ(block.first_row * block.array.row_floats(), std::ssize(array));
  array.insert(array.end(), block.values.begin(), block.values.end());
}

testing::AssertionResult same_bits(const Output& actual, const Output& expected) {
  return compare_arrays(actual, expected, same_bits);
}

testing::AssertionResult same_to_rounding(const Output& actual, const Output& expected) {
  return compare_arrays(actual, expected, same_to_rounding);
}

Output gather(const Results& results) {
  Output output{{}, results.report};
  for (const ArrayInfo& array : results.arrays)
    EXPECT_TRUE(output.arrays.try_emplace(array.name).second);
  for (const Block& block : results.blocks) output.add(block);
  return output;
}

AnalysisSpec make_spec(std::vector<std::string> features, Preset preset) {
  return {std::move(features), SpectralSpec(preset)};
}

AnalysisSpec make_spec(std::vector<std::string> features, const StftParams& stft) {
  AnalysisSpec spec = make_spec(std::move(features));
  spec.spectral.params.stft = stft;
  spec.spectral.alignment = stft.framing.alignment;
  spec.spectral.padding = stft.framing.padding;
  return spec;
}

StftParams random_stft(Dice& dice, int max_n_fft) {
  StftParams stft;
  Framing& framing = stft.framing;
  framing.n_fft = dice.between(1, max_n_fft);
  framing.window_length = dice.flip() ? framing.n_fft : dice.between(1, framing.n_fft);
  framing.hop = dice.between(1, dice.flip() ? framing.window_length / 2 + 1 : 2 * framing.n_fft);
  framing.padding = static_cast<Padding>(dice.between(0, 2));
  framing.alignment = static_cast<Alignment>(dice.between(0, 2));
  framing.zero_phase = dice.flip();
  framing.drop_last_frame = dice.between(0, 3) == 0;
  stft.window.name = dice.flip() ? "hamming" : "gaussian";
  stft.window.symmetric = dice.flip();
  if (stft.window.name == "gaussian") stft.window.parameter = framing.window_length / 3.0;
  return stft;
}

Output analyze(Backend& backend, const AnalysisSpec& spec, std::span<const float> samples,
               Feeding feeding) {
  Results results;
  feed(backend, make_analysis_operations(spec, rate_hz_of(spec), feeding.channels, results),
       samples, feeding.floats_per_push);
  return gather(results);
}

Output synthesize(Backend& backend, const StftModel& model, std::span<const float> frames,
                  size_t floats_per_push) {
  Results results;
  Operations operations;
  operations.push_back(make_inverse_stft_operation(model, results));
  feed(backend, operations, frames, floats_per_push);
  return gather(results);
}

void Neighbours::add(const AnalysisSpec& spec, std::span<const float> samples) {
  for (auto& operation :
       make_analysis_operations(spec, rate_hz_of(spec), {}, results_.emplace_back())) {
    add(std::move(operation), samples);
  }
}

void Neighbours::add(const StftModel& model, std::span<const float> frames) {
  add(make_inverse_stft_operation(model, results_.emplace_back()), frames);
}

void Neighbours::add(std::unique_ptr<Operation> operation, std::span<const float> input) {
  operation->push(input);
  operation->finish();
  operations_.push_back(std::move(operation));
}

size_t Neighbours::run(Backend& backend) {
  size_t most_runs = 0;
  SpyBackend spy(backend);
  spy.before_stage = [&](const RaggedBatch& batch) {
    most_runs = std::max(most_runs, batch.runs().size());
  };
  run_steps(operations_, spy);
  return most_runs;
}

std::pair<const Stage*, std::vector<Operation*>> Neighbours::next_batch() {
  const Stage* stage = nullptr;
  std::vector<Operation*> batch;
  for (const auto& operation : operations_) {
    const Step step = operation->next_step(SIZE_MAX).value_or(Step());
    stage = step.stage;
    batch.push_back(step.operation);
  }
  return {stage, batch};
}

}  // namespace spectrail::test
