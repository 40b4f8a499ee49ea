#include "server/rpc/metrics.h"

#include <prometheus/counter.h>
#include <prometheus/exposer.h>
#include <prometheus/histogram.h>
#include <prometheus/registry.h>
#include <unistd.h>

#include <fstream>
#include <limits>

#include "server/engine/memory.h"

namespace spectrail::rpc {
namespace {

using prometheus::ClientMetric;
using prometheus::MetricFamily;
using prometheus::MetricType;

MetricFamily single(std::string name, MetricType type, std::string help, int64_t value) {
  ClientMetric metric;
  metric.gauge.value = metric.counter.value = static_cast<double>(value);
  return {std::move(name), std::move(help), type, {metric}};
}

MetricFamily batch_sizes(const engine::Statistics& statistics) {
  ClientMetric metric;
  metric.histogram.sample_sum = static_cast<double>(statistics.step_count);
  for (double bound = 1; const int64_t count : statistics.batch_counts_by_size) {
    metric.histogram.sample_count += count;
    metric.histogram.bucket.push_back({metric.histogram.sample_count, bound});
    bound *= 2;
  }
  metric.histogram.bucket.back().upper_bound = std::numeric_limits<double>::infinity();
  return {"spectrail_batch_steps", "Calls that shared each batch", MetricType::Histogram, {metric}};
}

int64_t resident_bytes() {
  int64_t pages = 0;
  std::ifstream("/proc/self/statm") >> pages >> pages;
  return pages * sysconf(_SC_PAGESIZE);
}

// What the engine counts anyway, read when it is asked for.
class EngineReadings final : public prometheus::Collectable {
 public:
  explicit EngineReadings(const engine::Engine& engine) : engine_(&engine) {}

  std::vector<MetricFamily> Collect() const override {
    using enum MetricType;
    const engine::Statistics now = engine_->statistics();
    MetricFamily info = single("spectrail_info", Gauge, "Where batches go now", 1);
    info.metric[0].label = {{"backend", engine_->backend_names()},
                            {"simd", std::string(cpu_simd_target())},
                            {"version", SPECTRAIL_VERSION}};
    return {
        std::move(info),
        batch_sizes(now),
        single("spectrail_threads", Gauge, "Worker threads", engine_->thread_count()),
        single("spectrail_open_calls", Gauge, "Calls in progress", now.stream_count),
        single("spectrail_queue_depth", Gauge, "Calls that wait for a worker or a GPU",
               now.queue_depth),
        single("spectrail_fallbacks_total", Counter, "GPU batches that ran on the CPU",
               now.fallback_count),
        single("spectrail_memory_bytes", Gauge, "What counts against --max-memory",
               engine::allocated_bytes()),
        single("spectrail_memory_limit_bytes", Gauge, "--max-memory",
               engine_->limits().memory_mib << 20),
        single("process_resident_memory_bytes", Gauge, "Of the whole process", resident_bytes())};
  }

 private:
  const engine::Engine* engine_;
};

}  // namespace

struct Metrics::Parts {
  Parts(const engine::Engine& engine, const std::string& address)
      : readings(std::make_shared<EngineReadings>(engine)), exposer(address, 2) {
    exposer.RegisterCollectable(registry);
    exposer.RegisterCollectable(readings);
  }

  std::shared_ptr<prometheus::Registry> registry = std::make_shared<prometheus::Registry>();
  prometheus::Family<prometheus::Counter>& calls = prometheus::BuildCounter()
                                                       .Name("spectrail_calls_total")
                                                       .Help("Calls that have ended")
                                                       .Register(*registry);
  prometheus::Family<prometheus::Counter>& audio =
      prometheus::BuildCounter()
          .Name("spectrail_audio_seconds_total")
          .Help("Analysed or made by calls that succeeded")
          .Register(*registry);
  prometheus::Family<prometheus::Histogram>& latency = prometheus::BuildHistogram()
                                                           .Name("spectrail_call_seconds")
                                                           .Help("From arrival to end")
                                                           .Register(*registry);
  std::shared_ptr<prometheus::Collectable> readings;
  prometheus::Exposer exposer;
};

Metrics::Metrics(const engine::Engine& engine, const std::string& listen_address) {
  try {
    parts_ = std::make_unique<Parts>(engine, listen_address);
  } catch (const std::runtime_error&) {
    reject(
        "cannot listen on {} for metrics: the port is in use, or that is not HOST:PORT on this "
        "machine",
        quote(listen_address));
  }
}

Metrics::~Metrics() = default;

int Metrics::port() const {
  return parts_->exposer.GetListeningPorts().at(0);
}

void Metrics::count(const CallRecord& call) {
  static const prometheus::Histogram::BucketBoundaries kSeconds{0.001, 0.003, 0.01, 0.03, 0.1, 0.3,
                                                                1,     3,     10,   30,   100, 300};
  const std::string method(call.method);
  parts_->calls.Add({{"method", method}, {"status", std::string(call.status)}}).Increment();
  parts_->audio.Add({{"method", method}}).Increment(call.audio_s);
  parts_->latency.Add({{"method", method}}, kSeconds).Observe(call.seconds);
}

}  // namespace spectrail::rpc
