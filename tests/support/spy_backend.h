#pragma once

#include <functional>
#include <memory>

#include "kernels/backend/graph.h"
#include "kernels/cpu/cpu_backend.h"

namespace spectrail::test {

struct Seen {
  size_t clip_count;
  int64_t frame_count = 0;  // of spectral analysis
};

// A back end, by default the CPU's, with a hook that can watch, hold up or fail each batch.
class SpyBackend final : public Backend {
 public:
  SpyBackend() : own_(make_cpu_backend()), inner_(own_.get()) {}
  explicit SpyBackend(Backend& inner) : inner_(&inner) {}

  std::string_view name() const override { return "spy"; }
  size_t batch_bytes() const override { return inner_->batch_bytes(); }

  void run(std::span<Graph* const> graphs) override {
    Seen batch{graphs.size()};
    for (const Graph* const graph : graphs) {
      for (const Call& call : graph->calls) {
        if (call.stage != nullptr && std::holds_alternative<SpectralPlan>(call.stage->plan))
          batch.frame_count += call.row_count;
      }
    }
    before_batch(batch);
    analyzed_frames += batch.frame_count;
    inner_->run(graphs);
  }

  std::function<void(const Seen&)> before_batch = [](const Seen&) {};
  int64_t analyzed_frames = 0;

 private:
  std::unique_ptr<Backend> own_;
  Backend* inner_;
};

}  // namespace spectrail::test
