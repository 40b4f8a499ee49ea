#include "client/cli/flags/text_flags.h"

#include <fmt/format.h>

#include <map>

#include "client/cli/flags/lists.h"
#include "client/cli/flags/tables.h"
#include "client/dataset/models/arrays.h"
#include "client/dataset/models/statistics_file.h"
#include "kernels/design/window.h"

namespace spectrail::cli {
namespace {

void set_window(std::string_view text, v1::StftOptions& stft) {
  v1::Window& window = *stft.mutable_window();
  if (text.ends_with(".npy")) {
    window.MergeFrom(dataset::read_window(dataset::open_npy(text)));
    return;
  }
  const size_t colon = text.find(':');
  window.set_name(std::string(text.substr(0, colon)));
  if (colon != std::string::npos) window.set_parameter(parse_number(text.substr(colon + 1)));
}

// Edges and gains of one time share a keyframe. A second set at that time makes a jump.
v1::BandKeyframe& keyframe_at(double time_s, int (v1::BandKeyframe::*count)() const,
                              v1::BandOptions& bands) {
  auto& keyframes = *bands.mutable_keyframes();
  const auto has_room = [&](const v1::BandKeyframe& keyframe) {
    return keyframe.time_s() > time_s || (keyframe.time_s() == time_s && (keyframe.*count)() == 0);
  };
  const int64_t index = std::ranges::find_if(keyframes, has_room) - keyframes.begin();
  if (index == keyframes.size() || keyframes.Get(static_cast<int>(index)).time_s() != time_s) {
    keyframes.Add()->set_time_s(time_s);
    std::rotate(keyframes.pointer_begin() + index, keyframes.pointer_end() - 1,
                keyframes.pointer_end());
  }
  return keyframes[static_cast<int>(index)];
}

void add_edges(std::string_view text, v1::BandOptions& bands) {
  const Timed timed(text);
  const std::vector<double> edges = parse_numbers(timed.value);
  auto* const field =
      timed.time_s
          ? keyframe_at(*timed.time_s, &v1::BandKeyframe::edges_hz_size, bands).mutable_edges_hz()
          : bands.mutable_edges_hz();
  field->Assign(edges.begin(), edges.end());
}

void add_gains(std::string_view text, v1::BandOptions& bands) {
  const Timed timed(text);
  const std::vector<double> gains = parse_numbers(timed.value);
  keyframe_at(timed.time_s.value_or(0), &v1::BandKeyframe::gains_db_size, bands)
      .mutable_gains_db()
      ->Assign(gains.begin(), gains.end());
}

void set_shapes(std::string_view path, v1::BandOptions& bands) {
  const Table table = read_table(path, 2, "(bands, points)");
  for (auto row = table.values.begin(); row != table.values.end(); row += table.columns) {
    bands.add_shapes()->mutable_gains()->Assign(row, row + table.columns);
  }
}

v1::ResponseKeyframe& add_keyframe(const Timed& timed, v1::FilterOptions& filter) {
  v1::ResponseKeyframe& keyframe = *filter.add_keyframes();
  keyframe.set_time_s(timed.time_s.value_or(0));
  return keyframe;
}

void add_curve(std::string_view text, v1::FilterOptions& filter) {
  const Timed timed(text);
  v1::ResponseKeyframe& keyframe = add_keyframe(timed, filter);
  for (const auto& [hz, gain_db] : read_pairs(timed.value, "HZ:DB")) {
    v1::GainPoint& point = *keyframe.add_curve();
    point.set_hz(hz);
    point.set_gain_db(gain_db);
  }
}

void add_taps(std::string_view text, v1::FilterOptions& filter) {
  const Timed timed(text);
  auto& taps = *add_keyframe(timed, filter).mutable_taps();
  if (timed.value.ends_with(".npy")) {
    const Table table = read_table(timed.value, 1, "(taps,)");
    taps.Assign(table.values.begin(), table.values.end());
    return;
  }
  for (const double tap : parse_numbers(timed.value)) taps.Add(static_cast<float>(tap));
}

void add_time_points(std::string_view text, v1::StretchOptions& stretch) {
  for (const auto& [input_s, output_s] : read_pairs(text, "IN:OUT")) {
    v1::TimePoint& point = *stretch.add_time_map();
    point.set_input_s(input_s);
    point.set_output_s(output_s);
  }
}

void set_band_matrix(std::string_view path, v1::MelOptions& mel) {
  const Table table = read_table(path, 2, "(bands, bins)");
  for (auto row = table.values.begin(); row != table.values.end(); row += table.columns)
    mel.add_band_matrix()->mutable_weights()->Assign(row, row + table.columns);
}

void add_cmvn(std::string_view path, v1::FrameOptions& frames) {
  for (v1::Statistics& statistics : dataset::read_statistics(path))
    *frames.add_cmvn() = std::move(statistics);
}

void add_speeds(std::string_view text, v1::AnalyzeConfig& config) {
  for (const double speed : parse_numbers(text)) config.add_speeds(speed);
}

template <class Holder, void (*kApply)(std::string_view, Holder&)>
void to_holder(std::string_view text, google::protobuf::Message& holder) {
  kApply(text, dynamic_cast<Holder&>(holder));
}

}  // namespace

std::vector<TextFlag> text_flags_of(const google::protobuf::FieldDescriptor& field) {
  using Bands = v1::BandOptions;
  using Filter = v1::FilterOptions;
  static const std::map<std::string, std::vector<TextFlag>> kFlags{
      {"StftOptions.window",
       {{"TEXT", to_holder<v1::StftOptions, set_window>,
         fmt::format("An array is a FILE.npy. Names: {}", fmt::join(window_names(), ", "))}}},
      {"MelOptions.band_matrix", {{"FILE.npy", to_holder<v1::MelOptions, set_band_matrix>}}},
      {"FrameOptions.cmvn", {{"FILE.npz", to_holder<v1::FrameOptions, add_cmvn>}}},
      {"AnalyzeConfig.speeds", {{"X,...", to_holder<v1::AnalyzeConfig, add_speeds>}}},
      {"BandOptions.edges_hz",
       {{"[S@]HZ,...", to_holder<Bands, add_edges>, "With times, they move"}}},
      {"BandOptions.shapes", {{"FILE.npy", to_holder<Bands, set_shapes>}}},
      {"BandOptions.keyframes", {{"[S@]DB,...", to_holder<Bands, add_gains>}}},
      {"FilterOptions.keyframes",
       {{"[S@]HZ:DB,...", to_holder<Filter, add_curve>,
         "A zero-phase curve, or FILE.npy; with times, curves cross-fade", "response"},
        {"[S@]TAP,...", to_holder<Filter, add_taps>, "An impulse response, or FILE.npy; likewise",
         "fir"}}},
      {"StretchOptions.time_map",
       {{"IN:OUT,...", to_holder<v1::StretchOptions, add_time_points>,
         "Or a FILE.npy of them; --ratio holds after the last"}}}};
  const auto found = kFlags.find(field.containing_type()->name() + "." + field.name());
  return found == kFlags.end() ? std::vector<TextFlag>() : found->second;
}

}  // namespace spectrail::cli
