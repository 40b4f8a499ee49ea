// What a flag means can depend on the others that were given.
#pragma once

#include "spectrail/v1/options.pb.h"

namespace spectrail::cli {

// Whether the flags have left it as it was made.
bool is_blank(const google::protobuf::Message& options);

// For when a command turns out to need no STFT: moves --n-fft and its like over to the bank.
// Throws UsageError.
void lend_flags_to_bank(v1::AnalyzeConfig& config);

// Without mel bands, --f-min and --f-max can only be meant for the partials or constant-Q bins.
void lend_mel_range(v1::AnalyzeConfig& config);

// For a command that takes only some of an analysis's options: those that act on this feature.
void warn_of_unused_flags(v1::AnalyzeConfig config, const std::string& feature);

}  // namespace spectrail::cli
