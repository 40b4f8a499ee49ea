// What all kinds of model file are made of. Readers throw Error.
#pragma once

#include <filesystem>
#include <functional>
#include <string>

#include "client/cpp/sources.h"
#include "client/dataset/files/npz.h"
#include "client/dataset/support/enum_names.h"
#include "kernels/support/error.h"

namespace spectrail::dataset {

inline constexpr int64_t kPieceElements = 1 << 16;

// Gives a file that holds that array of a model.
using ArrayFiles = std::function<TemporaryFile&(const std::string& name)>;

int32_t narrow(std::string_view name, int64_t value);
int32_t read_int32(const NpzReader& file, const std::string& name);
v1::Window read_window(NpyReader array);

// The array must have an axis.
TensorSource stream_rows(std::string name, NpyReader array, int64_t piece_elements);

template <class Enum>
Enum read_enum(const NpzReader& file, const std::string& name) {
  const std::string word = file.open(name).read_text();
  const std::map<std::string, Enum> values = values_by_word<Enum>();
  require(values.contains(word), "unknown {} {}", name, quote(word));
  return values.at(word);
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

}  // namespace spectrail::dataset
