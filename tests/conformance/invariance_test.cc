// Any chunking, any neighbours, same answer.
#include "tests/support/clips.h"
#include "tests/support/each_backend.h"

namespace spectrail::test {
namespace {

// Analyses the clips in shared batches.
std::vector<Output> analyze_together(Backend& backend, const AnalysisSpec& spec,
                                     const std::vector<Samples>& clips) {
  Neighbours neighbours;
  for (const Samples& clip : clips) neighbours.add(spec, clip);
  EXPECT_EQ(neighbours.run(backend), clips.size());
  std::vector<Output> outputs(clips.size());
  for (size_t i = 0; i < clips.size(); ++i) outputs[i] = neighbours.output(i);
  return outputs;
}

TEST_P(EachBackend, PresetsGiveTheSameAnswerForAnyChunking) {
  const Samples clip = noise(4000, 1);
  for (const Preset preset :
       {Preset::kLibrosa, Preset::kTorchaudio, Preset::kWhisper, Preset::kKaldi}) {
    const AnalysisSpec spec = make_spec(kAllSpectral, preset);
    const Output whole = analyze(backend(), spec, clip);
    for (const size_t size : {1, 2, 159, 160, 401, 3999}) {
      EXPECT_TRUE(same(analyze(backend(), spec, clip, {size}), whole)) << size;
    }
  }
}

TEST_P(EachBackend, AnyFramingGivesTheSameAnswerForAnyChunkingBothWays) {
  for (uint32_t seed = 0; seed < 200; ++seed) {
    SCOPED_TRACE(seed);
    Dice dice(seed);
    const AnalysisSpec spec = make_spec({"stft"}, random_stft(dice, 40));
    const Channels channels{dice.between(1, 2), true};
    const size_t count = channels.count;
    const Samples clip = noise(int64_t{channels.count} * dice.between(1, 150), seed);
    const Output whole = analyze(backend(), spec, clip, {.channels = channels});
    const size_t rows = dice.flip() ? 1 : dice.between(2, 30);
    EXPECT_TRUE(same(analyze(backend(), spec, clip, {rows * count, channels}), whole));

    StftModel model = whole.report.stft_model.value_or(StftModel());
    const Samples& frames = whole.arrays.at("stft");
    if (dice.flip() && !frames.empty()) model.sample_count.reset();
    EXPECT_TRUE(same(
        synthesize(backend(), model, frames, rows * count * 2 * model.stft.framing.bin_count()),
        synthesize(backend(), model, frames)));
  }
}

TEST_P(EachBackend, NeighboursChangeNothing) {
  for (const Preset preset : {Preset::kTorchaudio, Preset::kWhisper, Preset::kKaldi}) {
    const AnalysisSpec spec = make_spec(kAllSpectral, preset);
    Dice dice(1);
    std::vector<Samples> clips(9);
    for (Samples& clip : clips) {
      clip = noise(dice.between(400, 2500), dice.between(0, 999), dice.flip() ? 1e-3F : 1e3F);
    }
    const std::vector<Output> together = analyze_together(backend(), spec, clips);
    for (size_t i = 0; i < clips.size(); ++i) {
      EXPECT_TRUE(same(together[i], analyze(backend(), spec, clips[i]))) << i;
    }
  }
}

TEST_P(EachBackend, NeighboursDoNotChangeTheInverse) {
  const StftParams stft{{60, 50, 12}, {}};
  const StftModel model{stft, kRateHz};
  Neighbours neighbours;
  for (const int frames : {1, 19, 3, 40})
    neighbours.add(model, noise(int64_t{62} * frames, frames));
  EXPECT_EQ(neighbours.run(backend()), 4);
  for (size_t i = 0; const int frames : {1, 19, 3, 40}) {
    EXPECT_TRUE(same(neighbours.output(i++),
                     synthesize(backend(), model, noise(int64_t{62} * frames, frames))));
  }
}

TEST_P(EachBackend, AQuietClipKeepsItsOwnFloorBesideALoudOne) {
  std::vector<Samples> clips{tone(6000, 0.05, 1), tone(6000, 0.05, 1e-2)};
  for (Samples& clip : clips) clip.resize(9000);
  const std::vector<Output> outputs =
      analyze_together(backend(), make_spec({"logmel"}, Preset::kLibrosa), clips);
  const auto loud = std::ranges::minmax(outputs[0].arrays.at("logmel"));
  const auto quiet = std::ranges::minmax(outputs[1].arrays.at("logmel"));
  EXPECT_NEAR(loud.max - quiet.max, 40, 1e-3);
  EXPECT_NEAR(loud.max - loud.min, 80, 1e-3);
  EXPECT_NEAR(quiet.max - quiet.min, 80, 1e-3);
}

TEST_P(EachBackend, AShortClipKeepsItsLastFrameBesideALongOne) {
  // Reflection makes the last frame depend on where the clip really ends.
  const AnalysisSpec spec = make_spec({"mel"}, Preset::kTorchaudio);
  const std::vector<Samples> clips{noise(9000, 1), noise(610, 2), noise(9000, 3)};
  const Output together = analyze_together(backend(), spec, clips)[1];
  EXPECT_EQ(together.arrays.at("mel").size(), 4 * 128);
  EXPECT_TRUE(same(together, analyze(backend(), spec, clips[1])));
}

TEST_P(EachBackend, EachChannelIsAnalysedAsIfAlone) {
  const std::vector<Samples> channels{noise(1500, 1), noise(1500, 2), tone(1500, 0.1)};
  const AnalysisSpec spec = make_spec(kAllSpectral, Preset::kKaldi);
  const Output all = analyze(backend(), spec, merge_channels(channels), {.channels = {3, true}});
  constexpr size_t kFrames = 7;
  for (size_t c = 0; c < 3; ++c) {
    for (const auto& [name, alone] : analyze(backend(), spec, channels[c]).arrays) {
      const size_t width = alone.size() / kFrames;
      for (size_t f = 0; f < kFrames; ++f) {
        EXPECT_TRUE(same(std::span(all.arrays.at(name)).subspan((3 * f + c) * width, width),
                         std::span(alone).subspan(f * width, width)));
      }
    }
  }
}

TEST_P(EachBackend, ChannelsShareOneFloor) {
  const Samples clip = merge_channels({Samples(2000), noise(2000, 1)});
  const Output output =
      analyze(backend(), make_spec({"logmel"}, Preset::kWhisper), clip, {.channels = {2, true}});
  const Samples& log_mel = output.arrays.at("logmel");
  EXPECT_NEAR(log_mel.at(0), std::ranges::max(log_mel) - 2, 1e-6);
}

}  // namespace
}  // namespace spectrail::test
