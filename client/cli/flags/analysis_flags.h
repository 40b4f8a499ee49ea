// The flags that choose and shape features. Parsing sets only the fields whose flags are given,
// and leaves the defaults to the server.
#pragma once

#include <string>

#include "spectrail/v1/options.pb.h"

namespace CLI {
class App;
}

namespace spectrail::cli {

void add_feature_flag(CLI::App& command, v1::AnalyzeConfig& config);
void add_channel_flags(CLI::App& command, v1::AudioOptions& audio, bool usually_all);

// The window and the sizes.
void add_window_flags(CLI::App& command, v1::StftOptions& stft);

// Those, and all else that leads up to log-mel.
void add_analysis_flags(CLI::App& command, v1::AnalyzeConfig& config, const std::string& rate_help);

void add_mfcc_flags(CLI::App& command, v1::MfccOptions& options);

}  // namespace spectrail::cli
