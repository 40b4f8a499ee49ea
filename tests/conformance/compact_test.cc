// Compact models, from sound to code and back.
#include <set>

#include "kernels/ops/sines/compact/arithmetic_coder.h"
#include "kernels/ops/sines/compact/decoder.h"
#include "tests/support/each_backend.h"

namespace spectrail::test {
namespace {

using testing::HasSubstr;

// Three harmonics under a vibrato, and a hit.
Samples sung_note(int64_t count) {
  Samples clip = noise(count, 5, 0.005F);
  for (int64_t n = 0; n < count; ++n) {
    const double turns = 2 * std::numbers::pi * static_cast<double>(n) / kRateHz;
    const double phase = 310 * turns + 1.5 * std::sin(5.5 * turns);
    clip[n] += static_cast<float>(0.3 * std::cos(phase) + 0.1 * std::cos(2 * phase) +
                                  0.03 * std::cos(3 * phase));
  }
  for (int64_t n = 0; const float sample : noise(std::min<int64_t>(400, count / 2), 6))
    clip[count / 2 + n++] += sample;
  return clip;
}

AnalysisSpec compact_spec(const std::string& feature, int hop) {
  AnalysisSpec spec = make_spec({feature});
  spec.spectral.params.stft.framing.hop = hop;
  spec.partials = {.max_count = 5, .window_length = 384, .compact = true};
  return spec;
}

Output expand(const SinesModel& model, std::string_view code, size_t bytes_per_piece = 1 << 20) {
  CompactDecoder decoder(model);
  Output output;
  output.report.sines_models = {model};
  const std::vector<SinesField> fields = fields_of(model);
  for (const SinesField& field : fields) output.arrays[model.array_name(field.name)];
  for (size_t first = 0; first < code.size(); first += bytes_per_piece) {
    decoder.add(code.substr(first, bytes_per_piece));
    for (auto arrays = decoder.take(); !arrays.empty(); arrays = decoder.take()) {
      for (size_t i = 0; i < fields.size(); ++i) {
        Samples& whole = output.arrays[model.array_name(fields[i].name)];
        whole.insert(whole.end(), arrays[i].begin(), arrays[i].end());
      }
    }
  }
  decoder.require_end();
  return output;
}

Output expand(const Output& compact) {
  // A sound of no length has no code.
  return expand(compact.report.sines_models.at(0),
                compact.packed.empty() ? std::string_view() : compact.packed.begin()->second);
}

Samples play_part(Backend& backend, const Output& output, SinesPart part) {
  SinesModel model = output.report.sines_models.at(0);
  model.rendering.parts = {part};
  return synthesize(backend, model, output);
}

TEST_P(EachBackend, ACompactModelKeepsItsErrorUnderWhatWasAskedFor) {
  const Samples clip = sung_note(on_cpu() ? 20000 : 4400);
  AnalysisSpec spec = compact_spec("snt", on_cpu() ? 48 : 16);
  spec.partials.compact = false;
  const Output full = analyze(backend(), spec, clip);
  spec.partials.compact = true;
  size_t last_size = 0;
  for (const double snr_db : {20, 35}) {
    spec.partials.compact_snr_db = snr_db;
    const Output compact = analyze(backend(), spec, clip);
    const Output expanded = expand(compact);
    EXPECT_LT(error_db(play_part(backend(), expanded, SinesPart::kSines),
                       play_part(backend(), full, SinesPart::kSines)),
              2 - snr_db);
    EXPECT_LT(error_db(expanded.arrays.at("snt.transients"), full.arrays.at("snt.transients")),
              6 - snr_db);
    EXPECT_LT(error_db(expanded.arrays.at("snt.noise"), full.arrays.at("snt.noise")),
              snr_db == 20 ? -12 : -20);
    EXPECT_LT(max_difference(expanded.arrays.at("snt.gate"), full.arrays.at("snt.gate")), 0.003);
    EXPECT_GT(compact.packed.at("snt.code").size(), last_size);
    last_size = compact.packed.at("snt.code").size();
    if (!on_cpu()) break;
    EXPECT_LT(last_size, 2 * clip.size() / (snr_db == 20 ? 10 : 3));
  }
}

TEST_P(EachBackend, ACompactTrackKeepsItsNumberAcrossPacketsAndAMaskedOneGoes) {
  Samples clip = tone(2900, 2000.0 / kRateHz);
  for (size_t n = 0; const float sample : tone(2900, 6000.0 / kRateHz, 0.001)) clip[n++] += sample;
  AnalysisSpec spec = compact_spec("sn", 8);
  spec.partials.max_count = 3;
  spec.partials.window_length = 1024;
  spec.partials.window = WindowSpec{"blackman-harris"};
  for (size_t n = 0; const float sample : tone(2900, 2100.0 / kRateHz, 0.001)) clip[n++] += sample;
  const Output expanded = expand(analyze(backend(), spec, clip));
  std::map<int, std::set<float>> tracks;  // by their frequency, in hundreds of Hz
  for (size_t i = size_t{3} * 230; i < size_t{3} * 280; ++i) {
    if (expanded.arrays.at("sn.amplitude")[i] == 0) continue;
    tracks[static_cast<int>(std::lround(expanded.arrays.at("sn.frequency")[i] / 100))].insert(
        expanded.arrays.at("sn.track")[i]);
  }
  EXPECT_THAT(tracks, testing::ElementsAre(testing::Pair(20, testing::SizeIs(1)),
                                           testing::Pair(60, testing::SizeIs(1))));
}

TEST_P(EachBackend, CompactCodeDoesNotDependOnChunksOrNeighboursOrOtherChannels) {
  if (!on_cpu()) GTEST_SKIP() << "on a GPU, rounding may tip a step";
  const Samples clip = sung_note(9000);
  AnalysisSpec spec = compact_spec("snt", 15);
  const Output alone = analyze(backend(), spec, clip);
  EXPECT_EQ(analyze(backend(), spec, clip, {37}).packed, alone.packed);
  Neighbours clips;
  for (const Samples& samples : {noise(500, 2), clip, Samples()}) clips.add(spec, samples);
  EXPECT_GE(clips.run(backend()), 2);
  EXPECT_EQ(clips.output(1).packed, alone.packed);
  EXPECT_TRUE(same_bits(expand(alone.report.sines_models[0], alone.packed.at("snt.code"), 3),
                        expand(alone)));
  // Channels share the file's size, so only a given precision leaves them apart.
  spec.partials.compact_snr_db = 20;
  const Output expanded = expand(analyze(backend(), spec, clip));
  const Output both = expand(
      analyze(backend(), spec, merge_channels({Samples(9000), clip}), {.channels = {2, true}}));
  for (const SinesPart part : {SinesPart::kSines, SinesPart::kTransients})
    EXPECT_TRUE(same_bits(play_part(backend(), both, part),
                          merge_channels({Samples(9000), play_part(backend(), expanded, part)})));
}

TEST_P(EachBackend, CompactModelsOfAnyLengthAndLevelComeBackWhole) {
  if (!on_cpu()) GTEST_SKIP() << "the lengths are the host's matter";
  for (const int length :
       {0, 1, 16 * kPacketFrames - 1, 16 * kPacketFrames, 16 * kPacketFrames + 1}) {
    for (const float level : {0.0F, 1e-12F, 1e10F}) {
      const Output expanded =
          expand(analyze(backend(), compact_spec("snt", 16), noise(length, 1, level)));
      const Samples sound = synthesize(backend(), expanded.report.sines_models[0], expanded);
      EXPECT_LE(max_difference(sound, Samples(length)), 4 * level) << length;
    }
  }
}

TEST_P(EachBackend, DamagedCompactCodeIsRefused) {
  if (!on_cpu()) GTEST_SKIP() << "the host reads the code";
  const Output compact = analyze(backend(), compact_spec("snt", 16), sung_note(5000));
  SinesModel model = compact.report.sines_models[0];
  const std::string& code = compact.packed.at("snt.code");
  for (size_t at = 0; at < code.size(); at += 13) {
    std::string damaged = code;
    damaged[at] ^= 4;
    EXPECT_THAT(rejection([&] { expand(model, damaged); }), HasSubstr("compact model")) << at;
  }
  EXPECT_THAT(rejection([&] { expand(model, code.substr(0, code.size() - 4)); }),
              HasSubstr("ends"));
  EXPECT_THAT(rejection([&] { expand(model, code + code); }), HasSubstr("past its length"));
  ++model.slot_count;
  EXPECT_THAT(rejection([&] { expand(model, code); }), HasSubstr("another model's"));
}

TEST(ArithmeticCoder, ReturnsAnyNumbersInAboutTheirEntropy) {
  for (uint32_t seed = 0; seed < 60; ++seed) {
    Dice dice(seed);
    const int most = (1 << (seed / 2 + 1)) - 1;
    std::vector<int32_t> numbers(seed % 2 == 0 ? 3000 : dice.between(0, 9));
    for (int32_t& number : numbers) number = dice.between(-most, most);
    ArithmeticCoder<true> writer;
    NumberModel model;
    for (const int32_t number : numbers) writer.number(model, number);
    const std::string code = writer.finish();
    ArithmeticCoder<false> reader(code);
    model = {};
    for (const int32_t number : numbers) ASSERT_EQ(reader.number(model, 0), number) << seed;
    EXPECT_LT(8 * code.size(),
              1.03 * static_cast<double>(numbers.size()) * std::log2(2.0 * most + 1) + 100);
  }
}

}  // namespace
}  // namespace spectrail::test
