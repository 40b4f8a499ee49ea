#include "client/cli/files/model_file.h"

#include <algorithm>
#include <utility>

#include "client/cli/enum_names.h"
#include "client/cli/files/npz.h"
#include "kernels/ops/bands/model.h"
#include "kernels/support/error.h"

namespace spectrail::cli {
namespace {

constexpr int64_t kFormatVersion = 1;
constexpr int64_t kPieceElements = 1 << 16;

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
  stft.set_heterodyne(file.has("heterodyne") && file.open("heterodyne").read_integer() != 0);
  *stft.mutable_window() = read_window(file.open("window"));
  return stft;
}

TensorSource stream_rows(std::string name, NpyReader array, int64_t piece_elements) {
  const int64_t row_count = array.shape()[0];
  const int64_t row_elements =
      std::max<int64_t>(1, array.element_count() / std::max<int64_t>(1, row_count));
  return [=, name = std::move(name), array = std::move(array),
          row = int64_t{0}](v1::Tensor& piece) mutable {
    const int64_t rows = std::min(row_count - row, piece_elements / row_elements + 1);
    const std::vector<float> values = array.read_floats(rows * row_elements);
    piece.set_name(name);
    piece.set_dtype(array.is_complex() ? v1::DATA_TYPE_COMPLEX64 : v1::DATA_TYPE_FLOAT32);
    piece.mutable_shape()->Add(array.shape().begin(), array.shape().end());
    piece.set_shape(0, rows);
    piece.set_first_frame(row);
    piece.mutable_data()->assign(reinterpret_cast<const char*>(values.data()),
                                 values.size() * sizeof(float));
    row += rows;
    return row < row_count;
  };
}

// For an array of frames, with or without a channel axis.
template <class Model>
TensorSource take_frames(const std::string& name, NpyReader frames, bool complex, Model& model) {
  const std::vector<int64_t>& shape = frames.shape();
  require(frames.is_complex() == complex, "the array {} must be {}", quote(name),
          complex ? "complex" : "real");
  require(shape.size() == 2 || shape.size() == 3,
          "the array {} must be (frames, bins) or (frames, channels, bins)", quote(name));
  const int32_t bins = narrow("the bin count", shape.back());
  const int32_t channels = shape.size() == 3 ? narrow("the channel count", shape[1]) : 1;
  require(bins > 0 && channels > 0, "the array {} has no bins or no channels", quote(name));
  if (shape.size() == 3) model.set_channel_count(channels);
  return stream_rows(name, std::move(frames), kPieceElements);
}

template <class Model>
void write_extent(const Model& model, NpzWriter& file) {
  file.add_integer("sample_rate", model.sample_rate_hz());
  file.add_integer("length", model.sample_count());
}

template <class Model>
void read_extent(const NpzReader& file, Model& model) {
  model.set_sample_rate_hz(read_int32(file, "sample_rate"));
  if (file.has("length")) model.set_sample_count(file.open("length").read_integer());
}

void write_stft(const v1::StftModel& model, const ArrayFiles& npy_of, NpzWriter& file) {
  const v1::StftOptions& stft = model.stft();
  write_extent(model, file);
  file.add_integer("n_fft", stft.n_fft());
  file.add_integer("hop", stft.hop());
  file.add_floats("window",
                  std::span(stft.window().samples().data(), stft.window().samples_size()));
  file.add_text("padding", word_for(stft.padding()));
  file.add_text("alignment", word_for(stft.alignment()));
  file.add_bool("zero_phase", stft.zero_phase());
  file.add_bool("drop_last_frame", stft.drop_last_frame());
  file.add_bool("heterodyne", stft.heterodyne());
  file.add_npy_file("stft", npy_of("stft"));
}

TensorSource read_stft(const NpzReader& file, v1::StftModel& model) {
  read_extent(file, model);
  *model.mutable_stft() = read_framing(file);
  return take_frames("stft", file.open("stft"), true, model);
}

void write_bands(const v1::BandsModel& model, const ArrayFiles& npy_of, NpzWriter& file) {
  const v1::Bank& bank = model.bank();
  const auto column = [&]<class T>(T (v1::Band::*field)() const) {
    std::vector<std::conditional_t<std::is_integral_v<T>, int64_t, double>> values;
    for (const v1::Band& band : bank.bands()) values.push_back((band.*field)());
    return values;
  };
  write_extent(model, file);
  file.add_text("mode", word_for(bank.mode()));
  file.add_bool("complex_input", bank.complex_input());
  file.add_integer("n_fft", bank.n_fft());
  file.add_integer("transition_bins", bank.transition_bins());
  file.add_integer("first_sample", bank.first_sample());
  file.add_integers("first_bin", column(&v1::Band::first_bin));
  file.add_integers("bin_count", column(&v1::Band::bin_count));
  file.add_integers("ifft_size", column(&v1::Band::ifft_size));
  file.add_doubles("low_hz", column(&v1::Band::low_hz));
  file.add_doubles("high_hz", column(&v1::Band::high_hz));
  file.add_doubles("center_hz", column(&v1::Band::center_hz));
  file.add_doubles("rate_hz", column(&v1::Band::rate_hz));
  for (int b = 0; b < bank.bands_size(); ++b)
    file.add_npy_file(band_array_name(b), npy_of(band_array_name(b)));
}

v1::Bank read_bank(const NpzReader& file) {
  v1::Bank bank;
  bank.set_mode(read_enum<v1::BandMode>(file, "mode"));
  bank.set_complex_input(file.open("complex_input").read_integer() != 0);
  bank.set_n_fft(read_int32(file, "n_fft"));
  bank.set_transition_bins(read_int32(file, "transition_bins"));
  NpyReader first_bins = file.open("first_bin");
  NpyReader bin_counts = file.open("bin_count");
  NpyReader sizes = file.open("ifft_size");
  const int64_t count = sizes.element_count();
  require_within("the band count", count, 1, kMaxBands);
  require(first_bins.element_count() == count && bin_counts.element_count() == count,
          "first_bin, bin_count and ifft_size must have one value for each band");
  for (int64_t b = 0; b < count; ++b) {
    v1::Band& band = *bank.add_bands();
    band.set_first_bin(narrow("first_bin", first_bins.read_next_integer()));
    band.set_bin_count(narrow("bin_count", bin_counts.read_next_integer()));
    band.set_ifft_size(narrow("ifft_size", sizes.read_next_integer()));
  }
  return bank;
}

TensorSource read_bands(const NpzReader& file, v1::BandsModel& model) {
  read_extent(file, model);
  *model.mutable_bank() = read_bank(file);
  const int count = model.bank().bands_size();
  std::vector<std::pair<TensorSource, int64_t>> sources;
  for (int b = 0; b < count; ++b) {
    const std::string name = band_array_name(b);
    NpyReader signal = file.open(name);
    const std::vector<int64_t> shape = signal.shape();
    require(signal.is_complex() && (shape.size() == 1 || (shape.size() == 2 && shape[1] > 0)),
            "the array {} must be complex, and (samples) or (samples, channels)", quote(name));
    if (b == 0 && shape.size() == 2) model.set_channel_count(narrow("the channel count", shape[1]));
    // The server holds a piece of every band at once.
    const int64_t piece_elements = std::min(kPieceElements, 32 * kPieceElements / count);
    sources.emplace_back(stream_rows(name, std::move(signal), piece_elements), shape[0]);
  }
  return in_step(std::move(sources));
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

std::string kind_of(const v1::Model& model) {
  require(model.has_stft() || model.has_bands(), "the server sent an unknown kind of model");
  return model.has_stft() ? "stft" : "bands";
}

void write_model(const v1::Model& model, const ArrayFiles& npy_of,
                 const std::filesystem::path& path) {
  NpzWriter file(path);
  file.add_integer("format_version", kFormatVersion);
  file.add_text("kind", kind_of(model));
  if (model.has_stft()) write_stft(model.stft(), npy_of, file);
  if (model.has_bands()) write_bands(model.bands(), npy_of, file);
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
  require(kind == "stft" || kind == "bands", "unknown kind of model {}", quote(kind));

  StoredModel stored;
  v1::Model& model = *stored.config.mutable_model();
  stored.frames = kind == "stft" ? read_stft(file, *model.mutable_stft())
                                 : read_bands(file, *model.mutable_bands());
  if (file.has("length")) stored.sample_count = file.open("length").read_integer();
  return stored;
}

StoredModel read_magnitudes(const std::filesystem::path& path, v1::MagnitudeModel model) {
  NpyReader array = open_npy(path);
  const int64_t width = array.shape().empty() ? 0 : array.shape().back();
  v1::AnalyzeConfig& analysis = *model.mutable_analysis();
  StoredModel stored;
  stored.frames = take_frames(analysis.features(0), std::move(array), false, model);
  if (analysis.features(0) != "spectrogram") {
    if (!analysis.mel().has_n_mels()) analysis.mutable_mel()->set_n_mels(narrow("n_mels", width));
  } else if (!analysis.stft().has_n_fft()) {
    analysis.mutable_stft()->set_n_fft(narrow("n_fft", 2 * (width - 1)));
  }
  if (model.has_sample_count()) stored.sample_count = model.sample_count();
  *stored.config.mutable_model()->mutable_magnitudes() = std::move(model);
  return stored;
}

}  // namespace spectrail::cli
