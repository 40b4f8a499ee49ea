#include "client/cli/flags/stretch_flags.h"

#include "client/cli/flags/binder.h"
#include "client/cli/flags/partial_flags.h"
#include "client/cli/flags/tables.h"

namespace spectrail::cli {
namespace {

void add_time_points(std::string_view text, v1::StretchOptions& stretch) {
  for (const auto& [input_s, output_s] : read_pairs(text, "IN:OUT")) {
    v1::TimePoint& point = *stretch.add_time_map();
    point.set_input_s(input_s);
    point.set_output_s(output_s);
  }
}

void add_envelope_choice(CLI::App& command, v1::EnvelopeChoice& choice) {
  Flags(command, "Envelopes", &choice).add("--envelope", &v1::EnvelopeChoice::set_kind, "[lpc]");
  add_envelope_flags(command, *choice.mutable_options());
}

}  // namespace

void add_stretch_flags(CLI::App& command, v1::StretchOptions& stretch, bool for_model) {
  using Options = v1::StretchOptions;
  const std::string group = "Time and pitch";
  Flags flags(command, group, &stretch);
  flags.add("--ratio", &Options::set_ratio, "Output length over input length, 0.25 to 4 [1]");
  flags.add_text("--time-map", "IN:OUT,...", add_time_points,
                 "Seconds, or a FILE.npy of them; --ratio holds after the last");
  flags.add("--semitones", &Options::set_semitones, "Pitch shift, -24 to 24 [0]");
  CLI::Option* const formants = flags.add("--formant-semitones", &Options::set_formant_semitones,
                                          "Formant shift [that of the pitch]");
  command
      .add_flag_callback(
          "--keep-formants", [&stretch] { stretch.set_formant_semitones(0); },
          "Leave the formants where they are")
      ->group(group)
      ->excludes(formants);
  if (for_model) {
    flags.add("--stretch-method", &Options::set_method, "[snt for tracks, or else hybrid]");
  } else {
    flags.add("--method", &Options::set_method, "[hybrid]");
    flags.add("--win-length", &Options::set_win_length, "One window, in samples [by the method]");
  }
  add_envelope_choice(command, *stretch.mutable_envelope());
}

void add_cross_flags(CLI::App& command, v1::CrossOptions& cross) {
  using Options = v1::CrossOptions;
  Flags flags(command, "Cross-synthesis", &cross);
  flags.add("--depth", &Options::set_depth, "From 0, the carrier as it is, to 1 [1]");
  flags.add("!--no-flatten", &Options::set_flatten, "Leave the carrier's own envelope on");
  flags.add("--win-length", &Options::set_win_length, "Window length in samples [about 35 ms]");
  add_envelope_choice(command, *cross.mutable_envelope());
}

}  // namespace spectrail::cli
