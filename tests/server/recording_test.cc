// How much work segments cost. tests/python checks their samples in every codec.
#include "server/audio/decode/recording.h"

#include <sndfile.h>
#include <unistd.h>

#include <atomic>
#include <filesystem>
#include <fstream>
#include <thread>

#include "tests/support/signals.h"

namespace spectrail::test {
namespace {

constexpr int kRecordingRateHz = 16000;
constexpr int64_t kSegmentCount = 1000;
constexpr int64_t kSegmentSamples = 1000;
constexpr int kAdpcm = SF_FORMAT_WAV | SF_FORMAT_MS_ADPCM;
constexpr int kOpus = SF_FORMAT_OGG | SF_FORMAT_OPUS;

class CountedFile final : public Spool {
 public:
  explicit CountedFile(int format) {
    const std::string path = fmt::format("{}/recording-{}", testing::TempDir(), getpid());
    SF_INFO info{.samplerate = kRecordingRateHz, .channels = 1, .format = format};
    SNDFILE* const file = sf_open(path.c_str(), SFM_WRITE, &info);
    for (uint32_t seed = 0; seed < kSegmentCount; ++seed)
      sf_writef_float(file, noise(kSegmentSamples, seed).data(), kSegmentSamples);
    sf_close(file);
    std::ifstream stream(path, std::ios::binary);
    const std::string content(std::istreambuf_iterator<char>(stream), {});
    bytes_.append(std::as_bytes(std::span(content)));
    std::filesystem::remove(path);
  }

  void append(std::span<const std::byte> bytes) override { bytes_.append(bytes); }
  int64_t size() const override { return bytes_.size(); }
  void read(int64_t offset, std::span<std::byte> bytes) const override {
    read_count_ += std::ssize(bytes);
    bytes_.read(offset, bytes);
  }

  // Since the last call.
  double take_read_count() const { return static_cast<double>(read_count_.exchange(0)); }

 private:
  MemorySpool bytes_;
  mutable std::atomic<int64_t> read_count_ = 0;
};

Samples read_to_end(audio::Decoder& decoder) {
  Samples all;
  for (Samples some; decoder.read(4096, some), !some.empty();)
    all.insert(all.end(), some.begin(), some.end());
  return all;
}

class SegmentsOf : public testing::TestWithParam<int> {
 protected:
  void expect_slice(int64_t index) const {
    const audio::Segment segment{static_cast<double>(index * kSegmentSamples) / kRecordingRateHz,
                                 static_cast<double>(kSegmentSamples) / kRecordingRateHz};
    EXPECT_TRUE(same_bits(read_to_end(*audio::StoredSound{file_, segment, recording_}.open()),
                          std::span(whole_).subspan(index * kSegmentSamples, kSegmentSamples)));
  }

  double pass_count() const { return file_->take_read_count() / one_pass_; }

 private:
  std::shared_ptr<CountedFile> file_ = std::make_shared<CountedFile>(GetParam());
  Samples whole_ = read_to_end(*audio::open_decoder(*file_));
  double one_pass_ = file_->take_read_count();
  std::shared_ptr<audio::Recording> recording_ = std::make_shared<audio::Recording>(file_);
};

using SegmentsOfAnyCodec = SegmentsOf;
INSTANTIATE_TEST_SUITE_P(, SegmentsOfAnyCodec,
                         testing::Values(SF_FORMAT_FLAC | SF_FORMAT_PCM_16,
                                         SF_FORMAT_OGG | SF_FORMAT_VORBIS,
                                         SF_FORMAT_MPEG | SF_FORMAT_MPEG_LAYER_III, kOpus, kAdpcm));

TEST_P(SegmentsOfAnyCodec, InTheirOrderTakeOnePass) {
  for (int64_t index = 0; index < kSegmentCount; ++index) expect_slice(index);
  EXPECT_LE(pass_count(), 1.25);  // FLAC looks at some places for its index
}

class SegmentsWithoutSkipping : public SegmentsOf {};
INSTANTIATE_TEST_SUITE_P(, SegmentsWithoutSkipping, testing::Values(kOpus, kAdpcm));

TEST_P(SegmentsWithoutSkipping, InAnyOrderAndOnSeveralThreadsTakeOnePass) {
  constexpr int64_t kThreadCount = 4;
  std::vector<std::jthread> threads(kThreadCount);
  for (int64_t first = 0; std::jthread & thread : threads) {
    thread = std::jthread([this, own = first++] {
      for (int64_t n = own; n < kSegmentCount; n += kThreadCount)
        expect_slice(n * 617 % kSegmentCount);
    });
  }
  threads.clear();
  EXPECT_LE(pass_count(), 1.5);  // each thread may have read the header
}

TEST(SharedDecoder, StartsOverOnceForSamplesThatItHasDropped) {
  const CountedFile file(kAdpcm);
  const Samples whole = read_to_end(*audio::open_decoder(file));
  const double one_pass = file.take_read_count();
  audio::SharedDecoder shared(file, audio::open_decoder(file), 1 << 18);
  for (const int64_t first : {900'000, 899'000, 5, 999'000, 300'000, 0}) {
    Samples samples;
    shared.read(first, 100, samples);
    EXPECT_TRUE(same_bits(samples, std::span(whole).subspan(first, 100))) << first;
  }
  EXPECT_THAT(file.take_read_count() / one_pass, testing::DoubleNear(1.9, 0.15));
}

}  // namespace
}  // namespace spectrail::test
