// Which GPUs an engine gets.
#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "kernels/backend/gpu_runtime.h"
#include "server/engine/engine.h"
#include "server/engine/gpu/module.h"
#include "server/engine/gpu/self_check.h"

namespace spectrail::engine {

// So that one batch can be packed and one unpacked while a third is on the device.
inline constexpr int kBatchesInFlight = 3;

struct GpuOptions {
  std::vector<int> ordinals;                  // if empty, every visible device
  std::optional<size_t> memory_budget_bytes;  // of each; by default 4 GiB, or half of what is free
  std::filesystem::path module_folder;
  std::chrono::milliseconds wait_limit = GpuLimits{}.wait;
};

struct OpenedGpu {
  GpuDevice device;
  size_t memory_budget_bytes = 0;
  std::vector<CheckResult> checks;
  Backends backends;    // kBatchesInFlight of them, or none
  std::string problem;  // why there are none
};

// Starts and self-checks each chosen device. Throws Error if there is none to try.
std::vector<OpenedGpu> open_gpus(const GpuRuntime& runtime, const GpuOptions& options);

// For work that cannot fall back. It checks each device once in a process, and throws Error if that
// one does not work.
const GpuRuntime& checked_runtime(const std::filesystem::path& module_folder, int ordinal);

enum class BackendChoice { kAuto, kCpu, kCuda };

// The GPU back ends for an engine. kAuto logs why it leaves a device out or has none. kCuda throws
// Error instead, if no device works or one that was named does not.
Backends choose_gpus(BackendChoice choice, const GpuOptions& options, const core::Log& log);
Backends choose_gpus(BackendChoice choice, const GpuOptions& options, const core::Log& log,
                     const std::function<const GpuRuntime&()>& load_runtime);

}  // namespace spectrail::engine
