#include "client/cli/flags/partial_flags.h"

#include "client/cli/flags/binder.h"
#include "client/cli/flags/lists.h"

namespace spectrail::cli {
namespace {

void add_parts(std::string_view text, v1::RenderOptions& render) {
  const std::map<std::string, v1::Part> parts = values_by_word<v1::Part>();
  for (const std::string_view piece : split(text, ',')) {
    const std::string word(piece);
    require(parts.contains(word),
            "unknown part {}; the parts are sines, noise, transients and residual", quote(word));
    render.add_parts(parts.at(word));
  }
}

}  // namespace

void add_partial_flags(CLI::App& command, v1::PartialOptions& partials) {
  using Options = v1::PartialOptions;
  Flags peaks(command,
              "Peaks (by default, the hop is about 3 ms and the window follows the signal)",
              &partials);
  peaks.add("--max-partials", &Options::set_max_partials, "The most in a frame [100]");
  peaks.add("--partial-threshold", &Options::set_threshold_db,
            "Least amplitude, in dB of full scale [-100]");
  peaks.add("--partial-min", &Options::set_f_min_hz, "Lowest frequency in Hz [0]");
  peaks.add("--partial-max", &Options::set_f_max_hz, "Highest frequency in Hz [half the rate]");
  peaks.add("--reject-masked", &Options::set_reject_masked, "Drop peaks that cannot be heard");
  peaks.add("--chirp", &Options::set_chirp, "Give peaks a chirp rate");

  Flags tracks(command, "Sines, noise and transients", &partials);
  tracks.add("--jump-hz", &Options::set_jump_hz, "How far a track may move in a hop [25]");
  tracks.add("--jump-ratio", &Options::set_jump_ratio,
             "Plus this times its frequency [3.5 a second]");
  tracks.add("--max-gap", &Options::set_max_gap_s,
             "Longest gap that is bridged, in seconds [0.01]");
  tracks.add("--min-length", &Options::set_min_length_s,
             "Shortest track in seconds [0.008; 0.05 beside noise]");
  tracks.add("--harmonic", &Options::set_harmonic, "Track only the harmonics of f0");
  tracks.add("--noise-shape", &Options::set_noise_shape, "Of the noise's envelope [bark]");
  tracks.add("--noise-points", &Options::set_noise_point_count, "Of a linear one [up to 32]");
  tracks.add("--transient-threshold", &Options::set_transient_threshold,
             "The transientness that makes a transient [0.5]");
  tracks.add("--transient-length", &Options::set_transient_length_s,
             "Seconds of waveform that are kept after it [0.05]");
  tracks.add("--keep-residual", &Options::set_keep_residual, "Store the exact residual too");
}

void add_pitch_flags(CLI::App& command, v1::PitchOptions& pitch) {
  using Options = v1::PitchOptions;
  Flags flags(command, "Pitch", &pitch);
  flags.add("--f0-min", &Options::set_f0_min_hz, "In Hz [50]");
  flags.add("--f0-max", &Options::set_f0_max_hz, "In Hz [1000]");
  flags.add("--f0-method", &Options::set_method, "[salience]");
  flags.add("--voicing-threshold", &Options::set_voicing_threshold,
            "The confidence that makes a frame voiced [by the method]");
}

void add_envelope_flags(CLI::App& command, v1::EnvelopeOptions& envelope) {
  using Options = v1::EnvelopeOptions;
  Flags flags(command, "Envelopes", &envelope);
  flags.add("--lpc-order", &Options::set_lpc_order, "Poles [2 + the rate in kHz]");
  flags.add("--lpc-method", &Options::set_lpc_method, "[autocorrelation]");
  flags.add("--cepstral-order", &Options::set_cepstral_order,
            "Last quefrency kept, in samples [2 ms]");
  flags.add("--cepstral-lifter", &Options::set_lifter, "[rectangular]");
  flags.add("--bark-warp", &Options::set_bark_warp, "Fit on the Bark scale");
}

void add_render_flags(CLI::App& command, v1::RenderOptions& render) {
  using Options = v1::RenderOptions;
  Flags flags(command, "Sines, noise and transients", &render);
  flags.add_text("--parts", "NAME,...", add_parts,
                 "Any of sines,noise,transients,residual [all but the residual]");
  flags.add("--inverse-fft", &Options::set_inverse_fft, "Sum the partials so, not by oscillators");
  flags.add("--ignore-phases", &Options::set_ignore_phases,
            "Integrate the frequencies instead; for after changing them");
}

}  // namespace spectrail::cli
