// Spools, PCM, channels and resampling. tests/python covers the file formats.
#include <hwy/targets.h>

#include "server/audio/converter.h"
#include "server/audio/file_spool.h"
#include "server/audio/source.h"
#include "tests/support/signals.h"

namespace spectrail::test {
namespace {

using audio::ChannelChoice;
using testing::ElementsAre;

Samples convert(audio::Format from, ChannelChoice choice, int to_hz, std::span<const float> samples,
                size_t floats_per_call = SIZE_MAX) {
  audio::Converter converter(from, choice, to_hz);
  Samples output;
  while (!samples.empty()) {
    const size_t count = std::min(samples.size(), floats_per_call);
    std::ranges::copy(converter.process(samples.first(count)), std::back_inserter(output));
    samples = samples.subspan(count);
  }
  std::ranges::copy(converter.flush(), std::back_inserter(output));
  return output;
}

template <class T>
Samples decode_pcm(audio::PcmEncoding encoding, const std::vector<T>& values) {
  const auto source = audio::make_pcm_source({{8000, 1}, encoding});
  Samples samples;
  for (const char byte : to_bytes(values)) {
    source->accept({byte});
    std::ranges::copy(source->read(100), std::back_inserter(samples));
  }
  source->close();
  return samples;
}

TEST(FileSpool, ReadsBackAcrossItsMoveToDisk) {
  const Samples values = noise(1000, 1);
  const auto spool = audio::make_file_spool(1000);
  for (size_t count = 100; count <= values.size(); count += 100) {
    spool->append(std::as_bytes(std::span(values).subspan(count - 100, 100)));
    Samples read(count - 7);
    spool->read(7 * sizeof(float), std::as_writable_bytes(std::span(read)));
    EXPECT_TRUE(same_bits(read, std::span(values).subspan(7, read.size())));
  }
  EXPECT_EQ(spool->size(), 4000);
}

TEST(FileSpool, KeepsTheBytesThatItBeginsWith) {
  for (const int64_t count : {int64_t{10}, audio::kUsualSpoolMemoryBytes + 1}) {
    const auto spool = audio::make_file_spool(std::string(count, 'a'));
    spool->append(std::as_bytes(std::span("bc", 2)));
    std::string end(3, '\0');
    spool->read(count - 1, std::as_writable_bytes(std::span(end)));
    EXPECT_EQ(end, "abc");
    EXPECT_EQ(spool->size(), count + 2);
  }
}

// As a span does that a helper has begun in vain.
TEST(Converter, GivesNothingAfterSkippingPastTheEnd) {
  audio::Converter converter({44100, 1}, {}, 16000);
  ASSERT_TRUE(converter.skip_to(1'000'000));
  EXPECT_EQ(converter.flush().size(), 0U);
}

TEST(Pcm, EachEncodingIsScaledEvenByteByByte) {
  using enum audio::PcmEncoding;
  EXPECT_THAT(decode_pcm<int16_t>(kInt16, {-32768, 16384, 1}), ElementsAre(-1, 0.5, 0x1p-15));
  EXPECT_THAT(decode_pcm<int32_t>(kInt32, {INT32_MIN, 1 << 30, 1}), ElementsAre(-1, 0.5, 0x1p-31));
  EXPECT_THAT(decode_pcm<float>(kFloat32, {-3, 0.25}), ElementsAre(-3, 0.25));
  EXPECT_THAT(decode_pcm<double>(kFloat64, {-3, 0.25}), ElementsAre(-3, 0.25));
}

TEST(Channels, MixOneOrAll) {
  const Samples samples{1, 2, 6, 4, 5, 9};
  EXPECT_THAT(convert({8000, 3}, {}, 8000, samples), ElementsAre(3, 6));
  EXPECT_THAT(convert({8000, 2}, {}, 8000, samples), ElementsAre(1.5, 5, 7));
  EXPECT_THAT(convert({8000, 3}, {ChannelChoice::kOne, 2}, 8000, samples), ElementsAre(6, 9));
  EXPECT_EQ(convert({8000, 3}, {ChannelChoice::kAll}, 8000, samples), samples);
}

TEST(Resampling, KeepsEachChannelsToneWithoutDelayAndRemovesWhatWouldAlias) {
  const Samples in = merge_channels({tone(44100, 1000.0 / 44100), tone(44100, 9000.0 / 44100)});
  const Samples out = convert({44100, 2}, {ChannelChoice::kAll}, 16000, in);
  const Samples expected = merge_channels({tone(16000, 1000.0 / 16000), Samples(16000)});
  ASSERT_EQ(out.size(), expected.size());
  EXPECT_LT(error_db(std::span(out).subspan(2000, 28000), std::span(expected).subspan(2000, 28000)),
            -100);
}

Samples resample(audio::Resampler& resampler, const Samples& samples) {
  Samples output;
  std::ranges::copy(resampler.process(samples), std::back_inserter(output));
  std::ranges::copy(resampler.flush(), std::back_inserter(output));
  return output;
}

TEST(Resampling, BlocksGiveSoxrsSamplesForTheUsualRatesOnEachTarget) {
  const std::vector<int> rates{8000, 11025, 16000, 22050, 24000, 32000, 44100, 48000};
  const std::vector<int64_t> targets = hwy::SupportedAndGeneratedTargets();
  for (uint32_t seed = 0; seed < rates.size() * rates.size(); ++seed) {
    const int from = rates[seed / rates.size()];
    const int to = rates[seed % rates.size()];
    if (from == to) continue;
    SCOPED_TRACE(fmt::format("{} to {}", from, to));
    const audio::RateRatio ratio{from / std::gcd(from, to), to / std::gcd(from, to)};
    const int channels = Dice(seed).between(1, 3);
    const int64_t length = Dice(seed).between(50, seed % 3 == 0 ? 500 : from);
    const Samples samples = noise(channels * length, seed);
    const std::unique_ptr<audio::Resampler> blocks = audio::make_block_resampler(ratio, channels);
    ASSERT_NE(blocks, nullptr);
    hwy::SetSupportedTargetsForTest(targets[seed % targets.size()]);
    const Samples actual = resample(*blocks, samples);
    hwy::SetSupportedTargetsForTest(0);
    const Samples expected = resample(*audio::make_soxr_resampler(ratio, channels), samples);
    ASSERT_EQ(actual.size(), expected.size());
    EXPECT_LT(error_db(actual, expected), -125);
  }
  EXPECT_EQ(audio::make_block_resampler({44101, 16000}, 1), nullptr);
  EXPECT_EQ(audio::make_block_resampler({17, 16}, 1), nullptr);
}

TEST(Resampling, GivesTheSameBitsAndTheRoundedUpLengthForAnyChunking) {
  const std::vector<int> rates{100, 8000, 11025, 16000, 22050, 44100, 44101, 48000, 192000};
  for (uint32_t seed = 0; seed < 60; ++seed) {
    Dice dice(seed);
    const int from = rates[dice.between(0, 8)];
    const int to = rates[dice.between(0, 8)];
    const Samples samples = noise(dice.between(1, dice.flip() ? 9 : from / 3), seed);
    const Samples whole = convert({from, 1}, {}, to, samples);
    EXPECT_EQ(std::ssize(whole), (std::ssize(samples) * to + from - 1) / from) << seed;
    EXPECT_TRUE(same_bits(
        convert({from, 1}, {}, to, samples, dice.flip() ? 1 : dice.between(2, 5000)), whole))
        << from << " to " << to;
  }
}

}  // namespace
}  // namespace spectrail::test
