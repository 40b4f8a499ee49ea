// What one call, and all calls together, may ask of the server. docs/deployment.md has the reasons.
#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <string_view>

#include "kernels/support/error.h"

namespace spectrail::core {

// Half of what this process may have.
int64_t usual_memory_limit_mib();

struct Limits {
  int64_t calls = 1024;
  int64_t memory_mib = usual_memory_limit_mib();
  int64_t upload_mib = 16'384;
  int64_t duration_s = 86'400;
  int64_t channels = 256;
  int64_t fft_size = 1 << 20;
  int64_t output_mib_per_s = 512;
  int64_t work_s = 60;
  int64_t rounds = 1000;
  int64_t partials = 1024;
  int64_t cached_plans = 64;
  int64_t idle_s = 600;
  int64_t spool_mib = 1 << 20;
};

using Limit = int64_t Limits::*;

// A call may take Limits::work_s, and as long again for each of these that it uploads.
inline constexpr int64_t kUploadBytesPerWork = 100'000;

struct LimitFlag {
  Limit limit;
  const char* flag;
  const char* unit;
  const char* help;
};

inline constexpr std::array<LimitFlag, 13> kLimitFlags{{
    {&Limits::calls, "--max-calls", "N", "Open at once"},
    {&Limits::memory_mib, "--max-memory", "MIB", "For all calls together"},
    {&Limits::upload_mib, "--max-upload", "MIB", "Of a call's encoded files"},
    {&Limits::spool_mib, "--max-spool", "MIB", "Of all calls' temporary files together"},
    {&Limits::duration_s, "--max-duration", "SECONDS", "Of a file or a model"},
    {&Limits::channels, "--max-channels", "N", "Of audio or a model"},
    {&Limits::fft_size, "--max-fft-size", "N", "Of an FFT or a window that a call chooses"},
    {&Limits::output_mib_per_s, "--max-output", "MIB",
     "Of results or spectra, for each second of audio"},
    {&Limits::work_s, "--max-work", "SECONDS",
     "Of computing, for a call and again for each 100 kB that it sends"},
    {&Limits::rounds, "--max-rounds", "N", "Of Griffin-Lim"},
    {&Limits::partials, "--max-partials-per-frame", "N", "Of peaks and tracks"},
    {&Limits::cached_plans, "--max-cached-plans", "N", "Of each kind; the oldest is dropped"},
    {&Limits::idle_s, "--max-idle", "SECONDS", "That a call may neither send nor read"},
}};

// "WHAT is over the server's limit of 3 (--max-channels)".
std::string over_limit(const Limits& limits, Limit limit, std::string_view what);

// Throws such an Error unless `value` is within the limit. `what` has a {} for the value. What a
// config asks for in so many words is an invalid argument, as it is beyond the kernels' own bounds.
void require_under(const Limits& limits, Limit limit, double value, std::string_view what,
                   Fault fault = Fault::kResourceExhausted, Option option = {});

// The defaults, but for those that variables such as SPECTRAIL_MAX_CHANNELS set. Throws Error.
Limits limits_from_environment();

}  // namespace spectrail::core
