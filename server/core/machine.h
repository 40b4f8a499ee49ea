// What this process may use, in a container too.
#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>

namespace spectrail::core {

// The cores that it may run on, or its CPU quota rounded up if that is less.
int available_cores();
int64_t available_memory_bytes();

// The tightest of its control group and those above it, of version 1 or 2.
struct CgroupLimits {
  std::optional<double> cores;
  std::optional<double> memory_bytes;
};

// /proc and /sys are read below `root`.
CgroupLimits read_cgroup_limits(const std::filesystem::path& root = "/");

}  // namespace spectrail::core
