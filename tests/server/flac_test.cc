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
                 one_of({8, 12, 15, 16, 16, 16}),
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

Samples decode_by_libflac(std::string bytes) {
  const auto write = [](const FLAC__StreamDecoder*, const FLAC__Frame* frame,
                        const FLAC__int32* const* planes, void* user) {
    const FLAC__FrameHeader& header = frame->header;
    for (uint32_t at = 0; at < header.blocksize * header.channels; ++at) {
      const FLAC__int32 sample = planes[at % header.channels][at / header.channels];
      static_cast<Samples*>(user)->push_back(
          std::ldexp(static_cast<float>(sample), 1 - static_cast<int>(header.bits_per_sample)));
    }
    return FLAC__STREAM_DECODER_WRITE_STATUS_CONTINUE;
  };
  Samples samples;
  FLAC__StreamDecoder* const flac = FLAC__stream_decoder_new();
  std::FILE* const file = fmemopen(bytes.data(), bytes.size(), "r");  // libFLAC closes it
  FLAC__stream_decoder_init_FILE(flac, file, write, nullptr, [](auto...) {}, &samples);
  FLAC__stream_decoder_process_until_end_of_stream(flac);
  FLAC__stream_decoder_delete(flac);
  return samples;
}

TEST(Flac, ARunGivesBackEverySampleOnEachTarget) {
  for (uint32_t seed = 0; seed < 150; ++seed) {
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

TEST(Flac, DamageGivesWhatLibflacAloneGives) {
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
    ASSERT_TRUE(same_bits(samples, decode_by_libflac(file.bytes)));
    warning_count += warning ? 1 : 0;
  }
  EXPECT_GT(warning_count, 80);
}

}  // namespace
}  // namespace spectrail::test
