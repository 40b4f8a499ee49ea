// Flags that the environment or a config file may give too.
#pragma once

namespace CLI {
class App;
}

namespace spectrail::cli {

// The flags of these groups are settings. Those that change results are not.
inline constexpr const char* kServiceGroup = "Service";
inline constexpr const char* kAccessGroup = "Access";
inline constexpr const char* kLimitsGroup = "Limits";

inline constexpr const char* kConfigFlag = "--config";

// After parsing. A setting that is not on the command line comes from its variable, as
// SPECTRAIL_MAX_CALLS for --max-calls, or else from the config file. Throws UsageError.
void apply_settings(CLI::App& program);

}  // namespace spectrail::cli
