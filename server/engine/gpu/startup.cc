#include "server/engine/gpu/startup.h"

#include <algorithm>
#include <mutex>
#include <set>

namespace spectrail::engine {
namespace {

constexpr size_t kUsualBudgetBytes = size_t{4} << 30;

void start(const GpuRuntime& runtime, const GpuOptions& options, OpenedGpu& gpu) {
  const int ordinal = gpu.device.ordinal;
  gpu.memory_budget_bytes = options.memory_budget_bytes.value_or(
      std::min(kUsualBudgetBytes, runtime.free_memory_bytes(ordinal) / 2));
  for (int i = 0; i < kBatchesInFlight; ++i) {
    gpu.backends.push_back(runtime.make_backend(
        ordinal, {gpu.memory_budget_bytes / kBatchesInFlight, options.wait_limit}));
  }
  gpu.checks = self_check(*gpu.backends[0]);
  for (const CheckResult& check : gpu.checks) {
    require(check.passed(), "it FAILED the self-check: {} differs from the CPU's by {:.0f} dB",
            check.name, check.error_db);
  }
}

Backends usable_backends(std::vector<OpenedGpu> gpus, bool all_must_work, const core::Log& log) {
  for (const OpenedGpu& gpu : gpus) {
    if (gpu.problem.empty()) continue;
    const std::string message = fmt::format("GPU {} ({}) is not used: {}", gpu.device.ordinal,
                                            gpu.device.name, gpu.problem);
    require(!all_must_work, "{}", message);
    log(core::Severity::kError, message);
  }
  // Device by device in turn, so that light work is spread too.
  Backends backends;
  for (int i = 0; i < kBatchesInFlight; ++i) {
    for (OpenedGpu& gpu : gpus) {
      if (gpu.problem.empty()) backends.push_back(std::move(gpu.backends[i]));
    }
  }
  require(!backends.empty(), "no GPU works");
  return backends;
}

}  // namespace

std::vector<OpenedGpu> open_gpus(const GpuRuntime& runtime, const GpuOptions& options) {
  const std::vector<GpuDevice> devices = runtime.devices();
  for (const int ordinal : options.ordinals) {
    require(ordinal >= 0 && ordinal < std::ssize(devices),
            "there is no GPU {}: CUDA sees {}, counted from 0", ordinal, devices.size());
  }
  std::vector<OpenedGpu> gpus;
  for (const GpuDevice& device : devices) {
    if (!options.ordinals.empty() && std::ranges::count(options.ordinals, device.ordinal) == 0)
      continue;
    OpenedGpu& gpu = gpus.emplace_back(OpenedGpu{device});
    try {
      start(runtime, options, gpu);
    } catch (const Error& error) {
      gpu.backends.clear();
      gpu.problem = error.what();
    }
  }
  return gpus;
}

const GpuRuntime& checked_runtime(const std::filesystem::path& module_folder, int ordinal) {
  static std::mutex mutex;  // guards the set
  static std::set<int> checked;
  const std::scoped_lock lock(mutex);
  if (!checked.contains(ordinal))
    choose_gpus(BackendChoice::kCuda, {.ordinals = {ordinal}, .module_folder = module_folder},
                core::log_nothing);
  checked.insert(ordinal);
  return load_cuda_module(module_folder);
}

Backends choose_gpus(BackendChoice choice, const GpuOptions& options, const core::Log& log) {
  return choose_gpus(choice, options, log, [&]() -> const GpuRuntime& {
    require_cuda_driver();
    return load_cuda_module(options.module_folder);
  });
}

Backends choose_gpus(BackendChoice choice, const GpuOptions& options, const core::Log& log,
                     const std::function<const GpuRuntime&()>& load_runtime) {
  if (choice == BackendChoice::kCpu) return {};
  const bool required = choice == BackendChoice::kCuda;
  try {
    return usable_backends(open_gpus(load_runtime(), options),
                           required && !options.ordinals.empty(), log);
  } catch (const Error& error) {
    require(!required, "cannot use CUDA: {}", error.what());
    log(core::Severity::kNote, fmt::format("using the CPU: {}", error.what()));
    return {};
  }
}

}  // namespace spectrail::engine
