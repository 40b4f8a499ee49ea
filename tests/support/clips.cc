#include "tests/support/clips.h"

#include "kernels/ops/interleaver.h"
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

template <class Make>
Output feed_one(Backend& backend, Make make, std::span<const float> input, size_t floats_per_push) {
  Results results;
  Operations operations;
  operations.push_back(make(results));
  feed(backend, operations, input, floats_per_push);
  return gather(results);
}

Output feed_model(Backend& backend, const Model& model, std::span<const float> input,
                  size_t floats_per_push) {
  return feed_one(
      backend, [&](Results& results) { return make_synthesis_operation(model, results); }, input,
      floats_per_push);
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
  if (!block.packed.empty()) packed[block.array.name] += to_bytes(block.packed);
  // Small integers, by their low bytes.
  for (size_t i = 0; i < block.packed.size();
       i += block.array.row_bytes() / block.array.row_floats())
    array.push_back(static_cast<float>(block.packed[i]));
}

testing::AssertionResult same_bits(const Output& actual, const Output& expected) {
  return compare_arrays(actual, expected, same_bits);
}

testing::AssertionResult same_to_rounding(const Output& actual, const Output& expected) {
  return compare_arrays(actual, expected, same_to_rounding);
}

Output gather(const Results& results) {
  Output output{.report = results.report};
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
  framing.padding =
      static_cast<Padding>(dice.between(0, framing.hop <= framing.window_length ? 5 : 3));
  framing.alignment = static_cast<Alignment>(dice.between(0, 2));
  framing.zero_phase = dice.flip();
  framing.drop_last_frame = dice.between(0, 3) == 0;
  framing.heterodyne = dice.between(0, 3) == 0;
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
  return feed_model(backend, model, frames, floats_per_push);
}

AnalysisSpec make_spec(std::vector<std::string> features, const BandSpec& bands) {
  return {std::move(features), SpectralSpec(), bands};
}

BandSpec example_bank(BandMode mode, bool complex_input) {
  return {.layout = "octave", .mode = mode, .complex_input = complex_input, .n_fft = 256};
}

BandSpec random_bank(Dice& dice) {
  BandSpec spec{.mode = static_cast<BandMode>(dice.between(0, 2)), .complex_input = dice.flip()};
  if (dice.flip()) {
    spec.layout = dice.flip() ? "octave" : "quasi-octave";
    spec.n_fft = 256 << dice.between(0, 1);
  } else {
    double hz = spec.complex_input && dice.flip() ? -6000 : 0;
    for (int count = dice.between(2, 5); count > 0; --count) {
      spec.edges_hz.push_back(hz += dice.between(250, 1500));
    }
  }
  if (spec.mode != BandMode::kCritical) spec.window = static_cast<BandWindow>(dice.between(0, 2));
  return spec;
}

Samples interleave_blocks(const Model& model, const Output& arrays) {
  const std::vector<InputArray> inputs = interface_of(model).arrays;
  Interleaver interleaver(inputs);
  for (size_t i = 0; i < inputs.size(); ++i) {
    interleaver.add(i, to_bytes(arrays.arrays.at(inputs[i].info.name)));
  }
  return to_floats(interleaver.take(true));
}

Samples synthesize(Backend& backend, const Model& model, const Output& arrays,
                   size_t blocks_per_push) {
  size_t block_floats = 0;
  for (const InputArray& array : interface_of(model).arrays) block_floats += array.block_floats();
  return feed_model(backend, model, interleave_blocks(model, arrays),
                    blocks_per_push * block_floats)
      .arrays.at("waveform");
}

Output transform(Backend& backend, const Effect& effect, std::span<const float> samples,
                 Feeding feeding) {
  const auto make = [&](Results& results) {
    return make_effect_operation(effect, kRateHz, feeding.channels, results);
  };
  return feed_one(backend, make, samples, feeding.floats_per_push);
}

void Neighbours::add(const AnalysisSpec& spec, std::span<const float> samples) {
  const Channels channels{spec.bands.complex_input ? 2 : 1};
  for (auto& operation :
       make_analysis_operations(spec, rate_hz_of(spec), channels, results_.emplace_back())) {
    add(std::move(operation), samples);
  }
}

void Neighbours::add(const Model& model, std::span<const float> blocks) {
  add(make_synthesis_operation(model, results_.emplace_back()), blocks);
}

void Neighbours::add(const Effect& effect, std::span<const float> samples) {
  add(make_effect_operation(effect, kRateHz, {}, results_.emplace_back()), samples);
}

void Neighbours::add(std::unique_ptr<Operation> operation, std::span<const float> input) {
  operation->push(input);
  operation->finish();
  operations_.push_back(std::move(operation));
}

size_t Neighbours::run(Backend& backend) {
  size_t most_clips = 0;
  SpyBackend spy(backend);
  spy.before_batch = [&](const Seen& batch) {
    most_clips = std::max(most_clips, batch.clip_count);
  };
  run_steps(operations_, spy);
  return most_clips;
}

std::vector<Operation*> Neighbours::next_batch() {
  std::vector<Operation*> batch;
  for (const auto& operation : operations_)
    batch.push_back(operation->next_step(SIZE_MAX).value_or(Step()).operation);
  return batch;
}

}  // namespace spectrail::test
