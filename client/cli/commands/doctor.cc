#include <algorithm>

#include "client/cli/commands/commands.h"
#include "client/cli/output/console.h"
#include "server/engine/gpu/throughput.h"

namespace spectrail::cli {
namespace {

constexpr std::chrono::milliseconds kMeasuringTime{500};

struct Workload {
  int sample_rate_hz;
  int n_fft;
  int hop;
  int n_mels;
};

constexpr std::array kWorkloads{Workload{16000, 400, 160, 80}, Workload{44100, 2048, 512, 128}};
using Speeds = std::array<double, kWorkloads.size()>;

Speeds report_speeds(const engine::Backends& backends, const std::optional<Speeds>& cpu) {
  Speeds speeds{};
  for (size_t i = 0; const Workload& work : kWorkloads) {
    SpectralSpec spec;
    spec.params.sample_rate_hz = work.sample_rate_hz;
    spec.params.stft.framing = {.n_fft = work.n_fft, .hop = work.hop};
    spec.params.mel.band_count = work.n_mels;
    speeds[i] = engine::measure_log_mel(backends, spec, kMeasuringTime);
    fmt::print("  log-mel at {} Hz, {}/{}/{}: {:.0f} times real time{}\n", work.sample_rate_hz,
               work.n_fft, work.hop, work.n_mels, speeds[i],
               cpu ? fmt::format(", {:.2f} times the CPU", speeds[i] / (*cpu)[i]) : "");
    ++i;
  }
  return speeds;
}

// Returns whether the GPU is fit for use.
bool report_gpu(const engine::OpenedGpu& gpu, const Speeds& cpu) {
  fmt::print("GPU {}: {}, sm_{}, {} MiB, with a budget of {} MiB\n", gpu.device.ordinal,
             gpu.device.name, gpu.device.compute_capability, gpu.device.memory_bytes >> 20,
             gpu.memory_budget_bytes >> 20);
  for (const engine::CheckResult& check : gpu.checks) {
    fmt::print("  self-check, {}: {} ({:.0f} dB from the CPU)\n", check.name,
               check.passed() ? "passed" : "FAILED", check.error_db);
  }
  try {
    require(gpu.problem.empty(), "{}", gpu.problem);
    report_speeds(gpu.backends, cpu);
    return true;
  } catch (const Error& error) {
    fmt::print("  not usable: {}\n", error.what());
    return false;
  }
}

}  // namespace

int doctor(const dataset::EngineOptions& flags) {
  fmt::print("Spectrail {}\nCPU: {}, {} threads\n", SPECTRAIL_VERSION, cpu_simd_target(),
             flags.thread_count);
  engine::Backends cpus(flags.thread_count);
  std::ranges::generate(cpus, make_cpu_backend);
  const Speeds cpu = report_speeds(cpus, std::nullopt);
  if (flags.backend == engine::BackendChoice::kCpu) return kExitDone;

  std::vector<engine::OpenedGpu> gpus;
  try {
    const GpuRuntime& runtime = engine::load_cuda_module(beside_program(flags.gpus).module_folder);
    fmt::print("CUDA: {}\n", runtime.versions());
    gpus = engine::open_gpus(runtime, flags.gpus);
  } catch (const Error& error) {
    fmt::print("GPU: none, because {}\n", error.what());
    return flags.backend == engine::BackendChoice::kCuda ? kExitFailed : kExitDone;
  }
  bool all_fit = true;
  for (const engine::OpenedGpu& gpu : gpus) all_fit = report_gpu(gpu, cpu) && all_fit;
  return all_fit ? kExitDone : kExitFailed;
}

}  // namespace spectrail::cli
