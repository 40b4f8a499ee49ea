// The options of front ends, against the naive reference.

#include "tests/support/clips.h"
#include "tests/support/each_backend.h"
#include "tests/support/front_end_reference.h"
#include "tests/support/spy_backend.h"

namespace spectrail::test {
namespace {

using reference::Rows;

bool rarely(Dice& dice) {
  return dice.between(0, 3) == 0;
}

ClipSpec random_clip(Dice& dice) {
  ClipSpec clip{.if_longer = IfLonger::kCut};
  if (rarely(dice)) clip.max_samples = dice.between(30, 600);
  clip.remove_dc = rarely(dice);
  clip.unit_variance = rarely(dice);
  if (rarely(dice)) clip.gain = 3;
  if (rarely(dice)) clip.preemphasis = 0.9;
  if (dice.flip()) clip.min_samples = dice.between(1, 1500);
  if (rarely(dice)) clip.samples_multiple = dice.between(2, 300);
  if (rarely(dice)) clip.pad_fill = static_cast<PadFill>(dice.between(1, 2));
  if (rarely(dice)) clip.sample_pad_value = 0.25;
  clip.pad_both_ends = clip.pad_fill == PadFill::kValue && rarely(dice);
  if (rarely(dice)) clip.pad_start = dice.between(-9, 40);
  if (rarely(dice)) clip.pad_end = dice.between(-9, 200);
  clip.pad_first = rarely(dice);
  return clip;
}

FrameSpec random_frames(Dice& dice, int width) {
  FrameSpec frames{.variance_offset = 0.01, .deviation_offset = dice.flip() ? 0.1 : 0};
  if (rarely(dice)) frames.valid_reach = dice.between(1, 20);
  if (dice.flip()) frames.normalize = static_cast<Normalization>(dice.between(1, 2));
  frames.normalize_mean = !rarely(dice);
  frames.normalize_variance = !rarely(dice);
  frames.unbiased = dice.flip();
  if (rarely(dice)) frames.deltas = dice.between(1, 3);
  frames.delta_window = 2 * dice.between(1, 3) + 1;
  frames.pad_invalid = rarely(dice);
  if (rarely(dice)) frames.max_frames = dice.between(5, 60);
  if (rarely(dice)) frames.min_frames = dice.between(1, 150);
  if (rarely(dice)) frames.frames_multiple = dice.between(2, 20);
  frames.frame_pad_value = dice.between(-2, 2);
  if (dice.flip()) frames.stack = dice.between(1, 4);
  if (rarely(dice)) frames.stack_hop = dice.between(1, 5);
  frames.stack_centered = rarely(dice);
  frames.transpose = rarely(dice);
  if (rarely(dice)) frames.copies = dice.between(1, 3);
  if (rarely(dice)) {
    Statistics& given = frames.cmvn.emplace_back();
    for (int c = dice.flip() ? width : width * (1 + frames.deltas) * frames.stack; c > 0; --c) {
      given.mean.push_back(dice.between(-3, 3));
      given.deviation.push_back(dice.between(1, 4));
    }
  }
  return frames;
}

// Every frame of these has a few bands, and a clip of 80 samples has several rows.
AnalysisSpec random_front_end(Dice& dice) {
  const auto padding = static_cast<Padding>(dice.between(0, 5));
  AnalysisSpec spec =
      make_spec({"logmel", "waveform", "mask"},
                StftParams{{16, dice.between(12, 16), dice.between(4, 9), padding}, {"hamming"}});
  SpectralParams& params = spec.spectral.params;
  params.stft.framing.drop_last_frame = rarely(dice);
  params.mel = {.band_count = 3, .area_normalized = false};
  params.log = {
      .scale = LogScale::kNatural, .top_db = rarely(dice) ? 10.0 : 0, .input_offset = 0.1};
  params.magnitude = dice.flip();
  params.power_offset = params.magnitude ? 0.05 : 0;
  spec.spectral.clip = random_clip(dice);
  spec.spectral.frames = random_frames(dice, params.mel.band_count);
  return spec;
}

int64_t valid_frame_count(const AnalysisSpec& spec, const Samples& source, int64_t frame_count) {
  const ClipSpec& clip = spec.spectral.clip;
  const StftParams stft = spec.spectral.resolve(kRateHz).stft;
  const int64_t kept = std::ssize(reference::shape_clip(source, {.max_samples = clip.max_samples}));
  int64_t count = 0;
  if (const std::optional<int> reach = spec.spectral.frames.valid_reach) {
    while (count * stft.framing.hop + *reach <= kept) ++count;
  } else {
    const int64_t centring =
        clip.pad_both_ends ? std::max<int64_t>(0, clip.min_samples - kept) / 2 : 0;
    count = std::ssize(reference::stft(Samples(kept + clip.pad_start + centring), stft));
  }
  return std::min(count, frame_count);
}

TEST_P(EachBackend, FrontEndsMatchTheReference) {
  for (uint32_t seed = 0; seed < (on_cpu() ? 600 : 80); ++seed) {
    SCOPED_TRACE(seed);
    Dice dice(seed);
    const AnalysisSpec spec = random_front_end(dice);
    const FrameSpec& frames = spec.spectral.frames;
    Samples source = noise(dice.between(80, 700), seed);
    for (float& sample : source) sample += 0.1F;
    const Samples clip = reference::shape_clip(source, spec.spectral.clip);
    const Rows log_mel = reference::features(clip, spec.spectral.resolve(kRateHz)).log_mel;
    if (std::ssize(log_mel) < frames.stack) continue;
    const int64_t valid_count = valid_frame_count(spec, source, std::ssize(log_mel));
    const Rows rows = reference::shape_frames(log_mel, valid_count, 3, frames);
    Rows expected;
    for (int copy = 0; copy < std::max(1, frames.copies); ++copy)
      std::ranges::copy(frames.transpose ? reference::transposed(rows) : rows,
                        std::back_inserter(expected));

    const Output output = analyze(backend(), spec, source);
    EXPECT_LT(max_difference(output.arrays.at("waveform"), clip), 1e-5);
    EXPECT_LT(max_difference(output.arrays.at("logmel"), reference::flatten(expected)), 3e-4);
    FrameSpec only_valid{.max_frames = frames.max_frames,
                         .stack = frames.stack,
                         .stack_hop = frames.stack_hop,
                         .stack_centered = frames.stack_centered};
    Samples mask(
        reference::shape_frames({log_mel.begin(), log_mel.begin() + valid_count}, 0, 3, only_valid)
            .size(),
        1);
    mask.resize(rows.size());
    EXPECT_EQ(output.arrays.at("mask"), mask);
    EXPECT_TRUE(same(analyze(backend(), spec, source, {static_cast<size_t>(dice.between(1, 200))}),
                     output));
  }
}

TEST_P(EachBackend, AFrontEndTakesEachChannelAlone) {
  for (uint32_t seed = 0; seed < 20; ++seed) {
    Dice dice(seed);
    AnalysisSpec spec = random_front_end(dice);
    spec.spectral.params.log.top_db = 0;
    spec.spectral.frames.copies = 0;
    spec.spectral.frames.transpose = true;
    const std::vector channels{noise(400, seed), noise(400, seed + 1, 0.1F)};
    Samples expected;
    for (const Samples& channel : channels)
      std::ranges::copy(analyze(backend(), spec, channel).arrays.at("logmel"),
                        std::back_inserter(expected));
    EXPECT_TRUE(same(
        analyze(backend(), spec, merge_channels(channels), {100, {2, true}}).arrays.at("logmel"),
        expected))
        << "seed " << seed;
  }
}

TEST_P(EachBackend, SilentPaddingCostsNoTransforms) {
  AnalysisSpec spec = make_spec({"logmel"}, Preset::kWhisper);
  const Samples clip = noise(1600, 1);
  Samples padded = clip;
  padded.resize(48000);
  const Output expected = analyze(backend(), spec, padded);
  spec.spectral.clip.min_samples = 48000;
  SpyBackend spy(backend());
  EXPECT_TRUE(same(analyze(spy, spec, clip).arrays.at("logmel"), expected.arrays.at("logmel")));
  EXPECT_LT(spy.analyzed_frames, 20);
}

TEST_P(EachBackend, WindowsAreClipsOfTheirOwn) {
  AnalysisSpec spec = make_spec({"logmel", "mask"}, Preset::kWhisper);
  spec.spectral.clip = {.max_samples = 1600, .min_samples = 1600};
  spec.spectral.frames.transpose = true;
  Samples clip = noise(4000, 1);
  for (size_t n = 1600; n < 3200; ++n) clip[n] *= 1e-4F;
  Output expected;
  for (size_t first = 0; first < clip.size(); first += 1600) {
    for (const auto& [name, values] :
         analyze(backend(), spec, std::span(clip).subspan(first)).arrays)
      std::ranges::copy(values, std::back_inserter(expected.arrays[name]));
  }
  spec.spectral.clip.if_longer = IfLonger::kSplit;
  for (const size_t piece : {size_t{777}, SIZE_MAX}) {
    const Output output = analyze(backend(), spec, clip, {piece});
    EXPECT_TRUE(same(output.arrays.at("logmel"), expected.arrays.at("logmel")));
    EXPECT_EQ(output.arrays.at("mask"), expected.arrays.at("mask"));
    EXPECT_THAT(output.report.warnings, testing::IsEmpty());
  }
}

TEST_P(EachBackend, LoudnessIsThatOfTheStandard) {
  AnalysisSpec spec = make_spec({"loudness"});
  spec.spectral.params.sample_rate_hz = 48000;
  // The second channel's quiet half lies under the relative gate.
  std::vector channels{noise(57600, 1, 0.01F), tone(57600, 997.0 / 48000)};
  std::fill(channels[1].begin() + 28800, channels[1].end(), 0.0F);
  const Samples stereo = merge_channels(channels);
  const Output output = analyze(backend(), spec, stereo, {.channels = {2, true}});
  EXPECT_NEAR(output.arrays.at("loudness").at(0), reference::loudness_lufs(channels), 0.05);
  EXPECT_TRUE(same(analyze(backend(), spec, stereo, {5000, {2, true}}), output));

  spec.spectral.clip.loudness_lufs = -23;
  EXPECT_NEAR(analyze(backend(), spec, channels[0]).arrays.at("loudness").at(0), -23, 1e-3);
  const Output silent = analyze(backend(), spec, Samples(100));
  EXPECT_EQ(silent.arrays.at("loudness"), Samples{-70});
  EXPECT_THAT(silent.report.warnings, testing::ElementsAre(testing::HasSubstr("too quiet")));
}

TEST_P(EachBackend, DitherIsGaussianAndFollowsItsSeed) {
  AnalysisSpec spec = make_spec({"waveform"});
  spec.spectral.clip.dither = 0.5;
  const Samples silence(20000);
  const Samples dither = analyze(backend(), spec, silence).arrays.at("waveform");
  std::array<double, 5> moments{};
  for (const float value : dither) {
    for (size_t order = 0; order < moments.size(); ++order)
      moments[order] += std::pow(2 * value, order) / 20000;
  }
  EXPECT_LT(max_difference(moments, std::array{1, 0, 1, 0, 3}), 0.15);
  EXPECT_NEAR(moments[2], 1, 0.03);
  EXPECT_TRUE(same(analyze(backend(), spec, silence, {333}).arrays.at("waveform"), dither));
  spec.spectral.clip.dither_seed = 1;
  EXPECT_GT(error_db(analyze(backend(), spec, silence).arrays.at("waveform"), dither), 2);
}

TEST_P(EachBackend, OwnBandsEnergyAndOneHot) {
  AnalysisSpec spec = make_spec({"spectrogram", "mel", "logmel"},
                                StftParams{{4, 4, 4, Padding::kNone}, {"rectangular"}});
  spec.spectral.params.mel.matrix = {{0, 2, 0}, {1, 0, -1}};
  spec.spectral.params.log = {
      .scale = LogScale::kLog10, .min_input = 1, .energy_column = true, .energy_floor = 10};
  const Samples clip{1, 2, 3, 4, 1, 0, -1, 0};  // powers of 100, 8 and 4; then 0, 4 and 0
  const Output output = analyze(backend(), spec, clip);
  EXPECT_LT(max_difference(output.arrays.at("mel"), Samples{16, 96, 8, 0}), 1e-4);
  const std::array logs{std::log10(30), std::log10(16), std::log10(96), 1.0, std::log10(8), 0.0};
  EXPECT_LT(max_difference(output.arrays.at("logmel"), logs), 1e-5);
  spec.spectral.frames.one_hot = true;
  EXPECT_EQ(analyze(backend(), spec, clip).arrays.at("mel"), (Samples{0, 1, 1, 0}));
}

}  // namespace
}  // namespace spectrail::test
