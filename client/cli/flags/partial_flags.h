// The flags of partials, pitch and envelopes.
#pragma once

#include "client/cli/flags/analysis_flags.h"

namespace spectrail::cli {

void add_partial_flags(CLI::App& command, v1::PartialOptions& partials);
void add_pitch_flags(CLI::App& command, v1::PitchOptions& pitch);
void add_envelope_flags(CLI::App& command, v1::EnvelopeOptions& envelope);
void add_render_flags(CLI::App& command, v1::RenderOptions& render);

}  // namespace spectrail::cli
