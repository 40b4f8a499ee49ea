#include "server/engine/gpu/throughput.h"

#include <algorithm>
#include <deque>
#include <future>
#include <random>

#include "kernels/ops/features.h"

namespace spectrail::engine {
namespace {

using Clock = std::chrono::steady_clock;

// Streams that never end, as many as fill the back end's batch.
class Load {
 public:
  Load(Backend& backend, const SpectralSpec& spec) : backend_(&backend) {
    const size_t batch_floats = backend.batch_bytes() / 2 / sizeof(float);
    piece_.resize(std::clamp<size_t>(batch_floats, 1 << 12, 1 << 17));
    std::minstd_rand random(1);
    for (float& sample : piece_) sample = std::uniform_real_distribution(-0.5F, 0.5F)(random);
    do {
      auto made = make_analysis_operations({{"logmel"}, spec}, spec.params.sample_rate_hz, {},
                                           results_.emplace_back());
      operations_.push_back(std::move(made.at(0)));
    } while ((operations_.size() + 1) * piece_.size() <= batch_floats);
  }

  // Returns the samples that it took.
  size_t run_batch() {
    for (const auto& operation : operations_) operation->push(piece_);
    run_steps(operations_, *backend_);
    for (Results& results : results_) results.blocks.clear();
    return operations_.size() * piece_.size();
  }

 private:
  Backend* backend_;
  std::vector<float> piece_;
  std::deque<Results> results_;
  Operations operations_;
};

}  // namespace

double measure_log_mel(const Backends& backends, const SpectralSpec& spec,
                       std::chrono::duration<double> duration) {
  std::deque<Load> loads;
  for (const auto& backend : backends) {
    Load& load = loads.emplace_back(*backend, spec);
    load.run_batch();
    load.run_batch();  // the first has fewer frames, and may need another plan
  }
  const Clock::time_point start = Clock::now();
  std::vector<std::future<size_t>> sample_counts;
  sample_counts.reserve(loads.size());
  for (Load& load : loads) {
    sample_counts.push_back(std::async(std::launch::async, [&] {
      size_t samples = load.run_batch();
      while (Clock::now() - start < duration) samples += load.run_batch();
      return samples;
    }));
  }
  double samples = 0;
  for (std::future<size_t>& count : sample_counts) samples += static_cast<double>(count.get());
  return samples / spec.params.sample_rate_hz /
         std::chrono::duration<double>(Clock::now() - start).count();
}

}  // namespace spectrail::engine
