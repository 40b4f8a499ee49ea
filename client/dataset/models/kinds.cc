#include "client/dataset/models/kinds.h"

#include <algorithm>
#include <utility>

#include "kernels/ops/bands/model.h"
#include "server/core/messages/options.h"

namespace spectrail::dataset {
namespace {

// Of a member that a file may lack.
bool is_set(const NpzReader& file, const std::string& name) {
  return file.has(name) && file.open(name).read_integer() != 0;
}

v1::StftOptions read_framing(const NpzReader& file) {
  v1::StftOptions stft;
  stft.set_n_fft(read_int32(file, "n_fft"));
  stft.set_hop(read_int32(file, "hop"));
  stft.set_padding(read_enum<v1::Padding>(file, "padding"));
  stft.set_alignment(read_enum<v1::Alignment>(file, "alignment"));
  stft.set_zero_phase(file.open("zero_phase").read_integer() != 0);
  stft.set_drop_last_frame(file.open("drop_last_frame").read_integer() != 0);
  stft.set_heterodyne(is_set(file, "heterodyne"));
  stft.set_two_sided(is_set(file, "two_sided"));
  *stft.mutable_window() = read_window(file.open("window"));
  return stft;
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

// Throws Error if the model is not consistent.
SinesModel to_plain(const v1::SinesModel& model) {
  v1::Model whole;
  *whole.mutable_sines() = model;
  const auto plain = std::get<SinesModel>(core::to_model(whole));
  validate(plain);
  return plain;
}

// What full and compact files have in common.
void read_sines_parameters(const NpzReader& file, v1::SinesModel& model) {
  read_extent(file, model);
  model.set_feature(file.open("kind").read_text());
  model.set_hop(read_int32(file, "hop"));
  if (!file.has("noise") && !file.has("code")) return;
  model.set_noise_shape(read_enum<v1::NoiseShape>(file, "noise_shape"));
  NpyReader noise_hz = file.open("noise_hz");
  require_within("the count of noise_hz", noise_hz.element_count(), 2, kMaxNoisePoints);
  for (int64_t i = 0; i < noise_hz.element_count(); ++i)
    model.add_noise_hz(noise_hz.read_next_real());
}

// The shape of "frequency" decides, and so does which arrays there are.
void describe_sines(const NpzReader& file, v1::SinesModel& model) {
  read_sines_parameters(file, model);
  const std::vector<int64_t> shape = file.open("frequency").shape();
  require(shape.size() == 2 || shape.size() == 3,
          "the array \"frequency\" must be (frames, partials) or (frames, channels, partials)");
  model.set_partial_count(narrow("the count of partials", shape.back()));
  if (shape.size() == 3) model.set_channel_count(narrow("the channel count", shape[1]));
  model.set_has_phase(file.has("phase"));
  model.set_has_chirp_rate(file.has("chirp_rate"));
  model.set_has_residual(file.has("residual"));
}

}  // namespace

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
  if (stft.two_sided()) file.add_bool("two_sided", true);
  if (model.complex_input()) file.add_bool("complex_input", true);
  file.add_npy_file("stft", npy_of("stft"));
}

TensorSource read_stft(const NpzReader& file, v1::StftModel& model) {
  read_extent(file, model);
  *model.mutable_stft() = read_framing(file);
  model.set_complex_input(is_set(file, "complex_input"));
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

void write_sines(const v1::SinesModel& model, const ArrayFiles& npy_of, NpzWriter& file) {
  const SinesModel plain = to_plain(model);
  write_extent(model, file);
  file.add_integer("hop", model.hop());
  if (plain.has_noise()) {
    file.add_text("noise_shape", word_for(model.noise_shape()));
    file.add_doubles("noise_hz", plain.noise_hz);
  }
  if (plain.is_compact) {
    file.add_integer("partial_count", model.partial_count());
    if (model.has_channel_count()) file.add_integer("channel_count", model.channel_count());
    return file.add_npy_file("code", npy_of(plain.array_name("code")));
  }
  for (const SinesField& field : fields_of(plain)) {
    file.add_npy_file(std::string(field.name), npy_of(plain.array_name(field.name)));
  }
}

TensorSource read_sines(const NpzReader& file, v1::SinesModel& model) {
  describe_sines(file, model);
  require(file.has("noise") || model.feature() == "peaks" || model.feature() == "sines",
          "the array \"noise\" is missing");
  const SinesModel plain = to_plain(model);
  std::vector<std::pair<TensorSource, int64_t>> sources;
  for (const SinesField& field : fields_of(plain)) {
    NpyReader array = file.open(std::string(field.name));
    require(!array.shape().empty() && !array.is_complex(),
            "the array {} must be real, with time as its first axis", quote(field.name));
    // The server holds a piece of every array at once, so a narrow one must not run far ahead.
    const int64_t piece_elements =
        kPieceElements * field.block_floats(plain.hop) / std::max(plain.hop, plain.slot_count);
    const int64_t row_count = array.shape()[0];
    sources.emplace_back(stream_rows(plain.array_name(field.name), std::move(array),
                                     std::min(kPieceElements, piece_elements)),
                         row_count);
  }
  return in_step(std::move(sources));
}

TensorSource read_compact_sines(const NpzReader& file, v1::SinesModel& model) {
  NpyReader code = file.open("code");
  require(code.shape().size() == 1, "the array \"code\" must have one axis");
  read_sines_parameters(file, model);
  model.set_partial_count(read_int32(file, "partial_count"));
  if (file.has("channel_count")) model.set_channel_count(read_int32(file, "channel_count"));
  model.set_has_phase(true);
  model.set_compact(true);
  return [name = to_plain(model).array_name("code"), code = std::move(code),
          first = int64_t{0}](v1::Tensor& piece) mutable {
    std::vector<int32_t> words(std::min(kPieceElements, code.element_count() - first));
    for (int32_t& word : words) word = narrow("a word of the code", code.read_next_integer());
    piece.set_name(name);
    piece.set_dtype(v1::DATA_TYPE_INT32);
    piece.add_shape(std::ssize(words));
    piece.set_first_frame(first);
    piece.mutable_data()->assign(reinterpret_cast<const char*>(words.data()),
                                 words.size() * sizeof(int32_t));
    first += std::ssize(words);
    return first < code.element_count();
  };
}

}  // namespace spectrail::dataset
