#include "server/core/stream.h"

#include <gmock/gmock.h>

#include <filesystem>
#include <random>

#include "tests/support/clips.h"
#include "tests/support/signals.h"

namespace spectrail::test {
namespace {

v1::AnalyzeConfig whisper(std::initializer_list<const char*> features) {
  v1::AnalyzeConfig config;
  for (const char* const feature : features) config.add_features(feature);
  config.set_preset(v1::PRESET_WHISPER);
  config.mutable_pcm()->set_sample_rate_hz(16000);
  return config;
}

std::string_view bytes_in(const std::vector<float>& samples) {
  return {reinterpret_cast<const char*>(samples.data()), samples.size() * sizeof(float)};
}

void drain(core::Stream& stream, Output& output) {
  while (stream.has_work()) {
    for (const core::Event& event : stream.pull()) {
      if (const auto* header = std::get_if<core::Header>(&event)) {
        for (const ArrayInfo& array : header->arrays) output.arrays[array.name];
      }
      if (const auto* block = std::get_if<Block>(&event)) output.add(*block);
      if (const auto* summary = std::get_if<core::Summary>(&event)) output.report = summary->report;
    }
  }
}

Output read_in_place(const core::Plan& plan, std::string_view bytes) {
  const core::Limits limits;
  core::Stream stream(plan, limits, bytes);
  Output output;
  drain(stream, output);
  EXPECT_TRUE(stream.is_done());
  return output;
}

Output push_in_pieces(const core::Plan& plan, std::string_view bytes, std::mt19937& random) {
  const core::Limits limits;
  core::Stream stream(plan, limits);
  Output output;
  for (drain(stream, output); !stream.is_done(); drain(stream, output)) {
    const std::string_view piece = bytes.substr(0, random() % 200'000);
    bytes.remove_prefix(piece.size());
    stream.push(std::string(piece), bytes.empty());
  }
  return output;
}

int64_t thread_count() {
  return std::ranges::distance(std::filesystem::directory_iterator("/proc/self/task"));
}

// The longest clip's rows wait for their floor in a spool, and the others' in memory.
TEST(CoreStream, SamplesInPlaceGiveTheBitsOfAnyPieces) {
  std::mt19937 random(1);
  for (const auto& config : {whisper({"logmel"}), whisper({"logmel", "mfcc", "mel"})}) {
    const core::Plan plan(config);
    for (const int64_t count : {161, 16'000, 100'001, 2'200'000}) {
      std::vector<float> samples = noise(count, 1);
      std::fill_n(samples.begin(), count / 4, 0);  // which the floor raises
      const Output whole = read_in_place(plan, bytes_in(samples));
      EXPECT_EQ(std::ssize(whole.arrays.at("logmel")), count / 160 * 80);
      const auto [low, high] = std::ranges::minmax(whole.arrays.at("logmel"));
      if (count > 161) {
        EXPECT_NEAR(high - low, 2, 1e-6);
      }
      EXPECT_TRUE(same_bits(push_in_pieces(plan, bytes_in(samples), random), whole)) << count;
    }
  }
}

TEST(CoreStream, SamplesNeedNotBeAligned) {
  const std::vector<float> samples = noise(5000, 1);
  const std::string shifted = std::string(1, 0).append(bytes_in(samples));
  const core::Plan plan(whisper({"logmel"}));
  EXPECT_EQ(read_in_place(plan, std::string_view(shifted).substr(1)).arrays,
            read_in_place(plan, bytes_in(samples)).arrays);
}

TEST(CoreStream, StartsNoThread) {
  const int64_t before = thread_count();
  v1::AnalyzeConfig config = whisper({"logmel", "f0"});
  config.mutable_pcm()->set_sample_rate_hz(44'101);  // a ratio that soxr takes
  EXPECT_EQ(read_in_place(core::Plan(config), bytes_in(noise(44'101, 1))).report.sample_count,
            16000);
  EXPECT_EQ(thread_count(), before);
}

TEST(CoreStream, AnErrorNamesItsOption) {
  v1::AnalyzeConfig config = whisper({"logmel"});
  config.mutable_mel()->set_n_mels(-3);
  const auto names_it = [](const Error& error) {
    return error.fault() == Fault::kInvalidArgument && error.option().name == "n_mels";
  };
  EXPECT_THAT([&] { core::Plan(config).check(); },
              testing::Throws<Error>(testing::Truly(names_it)));
  EXPECT_THAT([&] { read_in_place(core::Plan(config), bytes_in(noise(999, 1))); },
              testing::Throws<Error>(testing::Truly(names_it)));
}

}  // namespace
}  // namespace spectrail::test
