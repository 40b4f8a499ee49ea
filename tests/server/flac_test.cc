// Our own FLAC frames, against what libFLAC encoded and against what it decodes.
#include <FLAC/stream_decoder.h>
#include <FLAC/stream_encoder.h>
#include <hwy/targets.h>

#include <random>

#include "server/audio/decode/decoder.h"
#include "server/audio/decode/flac/frame_run.h"
#include "tests/support/signals.h"

namespace spectrail::test {
namespace {

struct FlacFile {
  audio::flac::StreamInfo stream;
  Samples samples;
  std::string bytes;
  int64_t header_bytes = 0;
};

// Stretches of each kind of sound, which call for each kind of subframe.
std::vector<int32_t> varied_samples(int64_t count, const audio::flac::StreamInfo& stream,
                                    std::mt19937& random) {
  const double full = 1 << (stream.sample_bits - 1);
  std::uniform_real_distribution<double> uniform(-1, 1);
  std::vector<int32_t> samples;
  while (std::ssize(samples) < count * stream.format.channel_count) {
    const double level = std::array{0.0, 0.01, 0.9, 3.0}[random() % 4];
    const double hiss = std::array{0.0, 0.0001, 0.02, 1.0}[random() % 4];
    const double spread = std::array{0.0, 0.001, 2.0}[random() % 3];
    const double speed = std::pow(uniform(random), 3);
    const int step = random() % 4 == 0 ? 8 : 1;
    for (int n = 0, length = 1 + static_cast<int>(random() % 9000); n < length; ++n) {
      const double click = random() % 3000 == 0 ? 1 : 0;
      const double shared = level * std::sin(speed * n) + hiss * uniform(random) + click;
      for (int c = 0; c < stream.format.channel_count; ++c) {
        const double value =
            full * shared * (1 - spread * (c % 2)) + c * hiss * 9 * uniform(random);
        samples.push_back(static_cast<int32_t>(std::clamp(value, -full, full - 1)) / step * step);
      }
    }
  }
  samples.resize(count * stream.format.channel_count);
  return samples;
}

FlacFile random_flac(uint32_t seed) {
  std::mt19937 random(seed);
  const auto one_of = [&](std::initializer_list<int> values) {
    return values.begin()[random() % values.size()];
  };
  FlacFile file{{{one_of({8000, 11025, 44100, 37000, 70010}), one_of({1, 1, 2, 2, 2, 3, 8})},
                 one_of({8, 12, 15, 16, 16, 16, 17, 20, 23, 24, 24, 24}),
                 one_of({35, 192, 255, 1152, 4096, 4097, 16384})}};
  const int count = one_of({1, 17, 5000, 40'000, 40'960});
  const std::vector<int32_t> samples = varied_samples(count, file.stream, random);
  for (const int32_t sample : samples)
    file.samples.push_back(std::ldexp(static_cast<float>(sample), 1 - file.stream.sample_bits));

  const std::unique_ptr<FLAC__StreamEncoder, void (*)(FLAC__StreamEncoder*)> owner(
      FLAC__stream_encoder_new(), FLAC__stream_encoder_delete);
  FLAC__StreamEncoder* const flac = owner.get();
  FLAC__stream_encoder_set_compression_level(flac, 5);
  FLAC__stream_encoder_set_streamable_subset(flac, 0);
  FLAC__stream_encoder_set_sample_rate(flac, file.stream.format.sample_rate_hz);
  FLAC__stream_encoder_set_channels(flac, file.stream.format.channel_count);
  FLAC__stream_encoder_set_bits_per_sample(flac, file.stream.sample_bits);
  FLAC__stream_encoder_set_blocksize(flac, file.stream.max_block_size);
  FLAC__stream_encoder_set_max_lpc_order(flac, one_of({0, 8, 12, 32}));
  FLAC__stream_encoder_set_qlp_coeff_precision(flac, one_of({0, 5, 15}));
  FLAC__stream_encoder_set_total_samples_estimate(flac, one_of({0, count}));
  const auto write = [](const FLAC__StreamEncoder*, const FLAC__byte* bytes, size_t size,
                        uint32_t sample_count, uint32_t, void* user) {
    auto& made = *static_cast<FlacFile*>(user);
    made.bytes.append(reinterpret_cast<const char*>(bytes), size);
    if (sample_count == 0) made.header_bytes = std::ssize(made.bytes);
    return FLAC__STREAM_ENCODER_WRITE_STATUS_OK;
  };
  EXPECT_EQ(FLAC__stream_encoder_init_stream(flac, write, nullptr, nullptr, nullptr, &file),
            FLAC__STREAM_ENCODER_INIT_STATUS_OK);
  EXPECT_TRUE(FLAC__stream_encoder_process_interleaved(flac, samples.data(), count));
  EXPECT_TRUE(FLAC__stream_encoder_finish(flac));
  return file;
}

MemorySpool spool_of(const std::string& bytes) {
  MemorySpool spool;
  spool.append(std::as_bytes(std::span(bytes)));
  return spool;
}

std::pair<Samples, std::optional<std::string>> decode_flac(const std::string& bytes) {
  const MemorySpool spool = spool_of(bytes);
  const auto decoder = audio::open_decoder(spool);
  Samples all;
  for (Samples piece; decoder->read(3000, piece), !piece.empty();)
    all.insert(all.end(), piece.begin(), piece.end());
  return {all, decoder->damage().warning()};
}

TEST(Flac, ARunGivesBackEverySampleOnEachTarget) {
  for (uint32_t seed = 0; seed < 200; ++seed) {
    const FlacFile file = random_flac(seed);
    const MemorySpool spool = spool_of(file.bytes);
    for (const int64_t target : hwy::SupportedAndGeneratedTargets()) {
      SCOPED_TRACE(fmt::format("seed {} on {}", seed, hwy::TargetName(target)));
      hwy::SetSupportedTargetsForTest(target);
      audio::flac::FrameRun run(spool, file.header_bytes, file.stream);
      Samples samples;
      run.read(std::ssize(file.samples) + 1, samples);
      hwy::SetSupportedTargetsForTest(0);
      ASSERT_EQ(run.end_offset(), spool.size());
      ASSERT_TRUE(same_bits(samples, file.samples));
    }
  }
}

TEST(Flac, DamageCostsOnlyItsOwnFramesAndMovesNoOthers) {
  int warning_count = 0;
  for (uint32_t seed = 0; seed < 200; ++seed) {
    SCOPED_TRACE(seed);
    FlacFile file = random_flac(seed);
    std::mt19937 random(seed);
    const size_t at = file.header_bytes + random() % (file.bytes.size() - file.header_bytes);
    if (seed % 4 == 0) file.bytes[at] = static_cast<char>(file.bytes[at] ^ 1 << random() % 8);
    if (seed % 4 == 1) file.bytes.erase(at, 1 + random() % 9000);
    if (seed % 4 == 2) file.bytes.resize(at);
    if (seed % 4 == 3) file.bytes += "TAG and a title";
    const auto [samples, warning] = decode_flac(file.bytes);
    ASSERT_LE(samples.size(), file.samples.size());
    int64_t lost_count = std::ssize(file.samples) - std::ssize(samples);
    for (size_t i = 0; i < samples.size(); ++i) {
      ASSERT_TRUE(samples[i] == file.samples[i] || samples[i] == 0) << i;
      lost_count += samples[i] != file.samples[i] ? 1 : 0;
    }
    const int frame_floats = file.stream.max_block_size * file.stream.format.channel_count;
    EXPECT_LE(lost_count, seed % 4 == 3 ? 0 : seed % 4 == 0 ? frame_floats : INT64_MAX);
    EXPECT_TRUE(lost_count > 0 || seed % 4 != 3 || !warning);
    warning_count += warning ? 1 : 0;
  }
  EXPECT_GT(warning_count, 100);
}

TEST(Flac, AnySeekGivesTheSamplesThatLieThere) {
  for (uint32_t seed = 0; seed < 60; ++seed) {
    SCOPED_TRACE(seed);
    const FlacFile file = random_flac(seed);
    const MemorySpool spool = spool_of(file.bytes);
    const auto decoder = audio::open_decoder(spool);
    ASSERT_TRUE(decoder->can_skip());
    const int64_t channels = file.stream.format.channel_count;
    std::mt19937 random(seed);
    for (int i = 0; i < 10; ++i) {
      const auto wanted = static_cast<int64_t>(random() % (file.samples.size() / channels));
      const int64_t position = decoder->seek(wanted);
      ASSERT_LE(position, wanted);
      Samples piece;
      decoder->read(100, piece);
      ASSERT_FALSE(piece.empty());
      const auto first = file.samples.begin() + position * channels;
      ASSERT_TRUE(same_bits(piece, Samples(first, first + std::ssize(piece))));
    }
  }
}

}  // namespace
}  // namespace spectrail::test
