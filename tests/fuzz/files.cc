// The files that users bring.
#include <array>
#include <cstring>
#include <nlohmann/json.hpp>

#include "client/dataset/files/npz.h"
#include "client/dataset/inputs/listing.h"
#include "client/dataset/models/model_file.h"
#include "server/audio/decode/recording.h"
#include "tests/fuzz/targets.h"

namespace spectrail::fuzz {
namespace {

// The first samples, up to any error.
std::vector<float> decode_in_steps(const audio::StoredSound& sound, int64_t step_count,
                                   audio::Format& format) {
  constexpr size_t kEnoughSamples = 50'000;
  std::vector<float> all;
  may_refuse([&] {
    const std::unique_ptr<audio::Decoder> decoder = sound.open();
    format = decoder->format();
    expect(format.sample_rate_hz > 0 && format.channel_count > 0, "audio has a rate and channels");
    std::vector<float> samples;
    do {
      decoder->read(step_count, samples);
      expect(samples.size() % format.channel_count == 0, "channels are equally long");
      all.insert(all.end(), samples.begin(), samples.end());
    } while (!samples.empty() && all.size() < kEnoughSamples);
    decoder->damage().warning();
  });
  return all;
}

bool begin_alike(std::span<const float> a, std::span<const float> b) {
  const size_t count = std::min(a.size(), b.size());
  return count == 0 || std::memcmp(a.data(), b.data(), count * sizeof(float)) == 0;
}

void expect_sound_input(const dataset::Input& input) {
  if (!input.problem.empty()) return;
  const std::filesystem::path name = input.name;
  expect(name.is_relative() && std::count(name.begin(), name.end(), "..") == 0,
         "a name stays in the output folder");
  expect(input.fields.empty() || nlohmann::json::accept(input.fields), "fields are JSON");
  if (input.read_content) may_refuse([&] { input.read_content(); });
}

// A zip's checksums would turn most changes away, so the members may also come bare: each as its
// name, a newline, its .npy and this.
constexpr std::string_view kMemberEnd = "\n--\n";

void zip_members(std::string_view members, const std::filesystem::path& path) {
  dataset::TemporaryFolder folder("members");
  dataset::TemporaryFile file(folder);
  dataset::ZipWriter archive(file);
  while (members.find(kMemberEnd) != std::string_view::npos) {
    const std::string_view member = members.substr(0, members.find(kMemberEnd));
    members.remove_prefix(member.size() + kMemberEnd.size());
    archive.add(std::string(member.substr(0, member.find('\n'))) + ".npy",
                std::string(member.substr(member.find('\n') + 1)));
  }
  archive.finish();
  file.publish(path);
}

dataset::StoredModel stored_model(std::string_view bytes) {
  write_file("model", bytes);
  if (bytes.starts_with("\x93NUMPY")) {
    v1::MagnitudeModel model;
    model.mutable_analysis()->add_features("spectrogram");
    return dataset::read_magnitudes("model", model);
  }
  if (!bytes.starts_with("PK")) {
    std::filesystem::remove("model");
    zip_members(bytes, "model");
  }
  return dataset::read_model("model");
}

}  // namespace

void header(std::string_view bytes) {
  const auto file = std::make_shared<MemorySpool>();
  file->append(std::as_bytes(std::span(bytes)));
  audio::Format format;
  const std::vector<float> whole = decode_in_steps({file}, 4096, format);
  expect(begin_alike(whole, decode_in_steps({file}, 1001, format)),
         "samples do not depend on how they are read");
  if (whole.empty()) return;
  const auto recording = std::make_shared<audio::Recording>(file);
  for (const int64_t fifths : {4, 2}) {
    const int64_t first = std::ssize(whole) / format.channel_count * fifths / 5;
    const audio::Segment segment{static_cast<double>(first) / format.sample_rate_hz};
    expect(begin_alike(std::span(whole).subspan(first * format.channel_count),
                       decode_in_steps({file, segment, recording}, 4096, format)),
           "a segment is a slice of the whole");
  }
}

// The first byte chooses the form.
void manifest(std::string_view bytes) {
  static constexpr std::array kNames{"m.txt", "m.csv", "m.jsonl", "m.scp",
                                     "m.tar", "m.zip", "m.json",  "m.tsv"};
  if (bytes.empty()) return;
  const size_t choice = static_cast<unsigned char>(bytes[0]);
  dataset::Listing listing{.paths = {kNames[choice % kNames.size()]}};
  if (choice >= 128) listing.manifests.name_field = "id";
  write_file(listing.paths[0], bytes.substr(1));
  dataset::list_inputs(listing, {expect_sound_input});
}

void npz(std::string_view bytes) {
  may_refuse([&] {
    const dataset::StoredModel model = stored_model(bytes);
    // Rows of no width take no bytes, however many they claim to be.
    for (int count = 0; count < 100; ++count) {
      if (v1::Tensor piece; !model.frames(piece)) break;
    }
  });
}

}  // namespace spectrail::fuzz
