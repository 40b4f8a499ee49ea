#include "client/cli/flags/filter_flags.h"

#include "client/cli/flags/binder.h"
#include "client/cli/flags/lists.h"
#include "client/cli/flags/tables.h"

namespace spectrail::cli {
namespace {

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

}  // namespace

void add_band_flags(CLI::App& command, v1::BandOptions& bands, bool alone) {
  using Options = v1::BandOptions;
  const auto name = [&](const std::string& word) {
    return (alone ? "--" + word + "," : "") + "--band-" + word;
  };
  Flags flags(command, "Filter bank", &bands);
  flags.add_text(
      "--bands", "LAYOUT",
      [](std::string_view text, Options& to) { to.set_layout(std::string(text)); },
      "octave, quasi-octave, third-octave, 1/N-octave, bark, erb or mel [third-octave]");
  flags.add_text(name("edges"), "[S@]HZ,...", add_edges, "Your own edges; with times, they move");
  flags.add_text(name("shapes"), "FILE.npy", set_shapes,
                 "Your own bands, as rows of gains that sum to one");
  flags.add(name("f-min"), &Options::set_f_min_hz, "Where the layout starts in Hz [25, or 0]");
  flags.add(name("f-max"), &Options::set_f_max_hz, "Where it ends in Hz [the top]");
  flags.add("--band-count", &Options::set_band_count, "For bark, erb and mel");
  flags.add(name("mode"), &Options::set_mode, "How the channels are sampled [decimated]");
  flags.add("--complex", &Options::set_complex_input, "Two channels are one complex signal");
  flags.add(name("n-fft"), &Options::set_n_fft, "FFT size [what the narrowest band needs]");
  flags.add("--filter-length", &Options::set_filter_length, "Taps [half the FFT size, less one]");
  flags.add(name("window"), &Options::set_window, "For the channel filters [chebyshev]");
  flags.add("--attenuation", &Options::set_attenuation_db, "Of the window's side lobes in dB [80]");
  flags.add("--zero-stop-bands", &Options::set_zero_stop_bands,
            "Drop them instead of aliasing them");
  flags.add_text("--gains", "[S@]DB,...", add_gains,
                 "One for each band; with times, they cross-fade");
}

void add_response_flags(CLI::App& command, v1::FilterOptions& filter) {
  using Options = v1::FilterOptions;
  Flags flags(command, "Response", &filter);
  flags.add_text("--response", "[S@]HZ:DB,...", add_curve,
                 "A zero-phase curve, or FILE.npy; with times, curves cross-fade");
  flags.add_text("--fir", "[S@]TAP,...", add_taps, "An impulse response, or FILE.npy; likewise");
  flags.add("--delay", &Options::set_delay, "The tap at time 0 [0]");
  flags.add("--keep-tail", &Options::set_keep_tail, "Go on until the last tap has rung out");
  flags.add("--method", &Options::set_method, "[overlap-add]");
}

void add_griffin_lim_flags(CLI::App& command, v1::GriffinLimOptions& options) {
  Flags flags(command, "Griffin-Lim", &options);
  flags.add("--rounds", &v1::GriffinLimOptions::set_rounds, "[32]");
  flags.add("--momentum", &v1::GriffinLimOptions::set_momentum, "From 0 to 1 [0.95]");
  flags.add("--seed", &v1::GriffinLimOptions::set_seed,
            "Of the noise that it starts from, or of a model's noise [0]");
}

}  // namespace spectrail::cli
