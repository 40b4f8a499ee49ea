#include "client/cli/files/model_file.h"

#include <algorithm>
#include <utility>

#include "client/cli/enum_names.h"
#include "client/cli/files/npz.h"
#include "kernels/support/error.h"

namespace spectrail::cli {
namespace {

constexpr int64_t kFormatVersion = 1;

int32_t narrow(std::string_view name, int64_t value) {
  require(std::in_range<int32_t>(value), "{} is out of range: {}", name, value);
  return static_cast<int32_t>(value);
}

int32_t read_int32(const NpzReader& file, const std::string& name) {
  return narrow(name, file.open(name).read_integer());
}

template <class Enum>
Enum read_enum(const NpzReader& file, const std::string& name) {
  const std::string word = file.open(name).read_text();
  const std::map<std::string, Enum> values = values_by_word<Enum>();
  require(values.contains(word), "unknown {} {}", name, quote(word));
  return values.at(word);
}

v1::StftOptions read_framing(const NpzReader& file) {
  v1::StftOptions stft;
  stft.set_n_fft(read_int32(file, "n_fft"));
  stft.set_hop(read_int32(file, "hop"));
  stft.set_padding(read_enum<v1::Padding>(file, "padding"));
  stft.set_alignment(read_enum<v1::Alignment>(file, "alignment"));
  stft.set_zero_phase(file.open("zero_phase").read_integer() != 0);
  stft.set_drop_last_frame(file.open("drop_last_frame").read_integer() != 0);
  *stft.mutable_window() = read_window(file.open("window"));
  return stft;
}

TensorSource stream_frames(NpyReader array) {
  constexpr int64_t kPieceElements = 1 << 16;
  int64_t row_elements = 1;
  for (size_t axis = 1; axis < array.shape().size(); ++axis) row_elements *= array.shape()[axis];
  return [array = std::move(array), row_elements, row = int64_t{0}](v1::Tensor& piece) mutable {
    const int64_t rows = std::min(array.shape()[0] - row, kPieceElements / row_elements + 1);
    const std::vector<float> values = array.read_floats(rows * row_elements);
    piece.set_name("stft");
    piece.set_dtype(v1::DATA_TYPE_COMPLEX64);
    piece.mutable_shape()->Add(array.shape().begin(), array.shape().end());
    piece.set_shape(0, rows);
    piece.set_first_frame(row);
    piece.mutable_data()->assign(reinterpret_cast<const char*>(values.data()),
                                 values.size() * sizeof(float));
    row += rows;
    return row < array.shape()[0];
  };
}

}  // namespace

v1::Window read_window(NpyReader array) {
  require(array.shape().size() == 1 && array.shape()[0] > 0 && !array.is_complex(),
          "the window must be a real array with one axis, and not empty");
  const std::vector<float> samples = array.read_floats(array.shape()[0]);
  v1::Window window;
  window.mutable_samples()->Add(samples.begin(), samples.end());
  return window;
}

void write_stft_model(const v1::StftModel& model, const std::filesystem::path& frames_npy,
                      const std::filesystem::path& path) {
  const v1::StftOptions& stft = model.stft();
  NpzWriter file(path);
  file.add_integer("format_version", kFormatVersion);
  file.add_text("kind", "stft");
  file.add_integer("sample_rate", model.sample_rate_hz());
  file.add_integer("length", model.sample_count());
  file.add_integer("n_fft", stft.n_fft());
  file.add_integer("hop", stft.hop());
  file.add_floats("window",
                  std::span(stft.window().samples().data(), stft.window().samples_size()));
  file.add_text("padding", word_for(stft.padding()));
  file.add_text("alignment", word_for(stft.alignment()));
  file.add_bool("zero_phase", stft.zero_phase());
  file.add_bool("drop_last_frame", stft.drop_last_frame());
  file.add_npy_file("stft", frames_npy);
  file.commit();
}

StoredModel read_model(const std::filesystem::path& path) {
  const NpzReader file(path);
  require(file.has("format_version"), "not a Spectrail model: it has no format_version");
  const int64_t version = file.open("format_version").read_integer();
  require(version == kFormatVersion,
          "the model has format version {}, and this release reads version {}", version,
          kFormatVersion);
  const std::string kind = file.open("kind").read_text();
  require(kind == "stft", "unknown kind of model {}", quote(kind));

  v1::SynthesizeConfig config;
  v1::StftModel& model = *config.mutable_model()->mutable_stft();
  model.set_sample_rate_hz(read_int32(file, "sample_rate"));
  if (file.has("length")) model.set_sample_count(file.open("length").read_integer());
  *model.mutable_stft() = read_framing(file);

  NpyReader frames = file.open("stft");
  const std::vector<int64_t>& shape = frames.shape();
  require(frames.is_complex(), "the array \"stft\" must be complex");
  require(shape.size() == 2 || shape.size() == 3,
          "the array \"stft\" must be (frames, bins) or (frames, channels, bins)");
  const int32_t bins = narrow("the bin count", shape.back());
  const int32_t channels = shape.size() == 3 ? narrow("the channel count", shape[1]) : 1;
  require(bins > 0 && channels > 0, "the array \"stft\" has no bins or no channels");
  if (shape.size() == 3) model.set_channel_count(channels);
  return {std::move(config), stream_frames(std::move(frames))};
}

}  // namespace spectrail::cli
