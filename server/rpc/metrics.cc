#include "server/rpc/metrics.h"

#include <prometheus/counter.h>
#include <prometheus/gauge.h>
#include <prometheus/histogram.h>
#include <prometheus/registry.h>
#include <prometheus/text_serializer.h>

#include <limits>

#include "server/audio/process_memory.h"
#include "server/engine/memory.h"
#include "server/rpc/metrics_port.h"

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

// What the engine counts anyway, read when it is asked for.
std::vector<MetricFamily> readings_of(const engine::Engine& engine) {
  using enum MetricType;
  const engine::Statistics now = engine.statistics();
  MetricFamily info = single("spectrail_info", Gauge, "Where batches go now", 1);
  info.metric[0].label = {{"backend", engine.backend_names()},
                          {"simd", std::string(cpu_simd_target())},
                          {"version", SPECTRAIL_VERSION}};
  const int64_t allocated_bytes = engine::allocated_bytes();
  return {std::move(info),
          batch_sizes(now),
          single("spectrail_threads", Gauge, "Worker threads", engine.thread_count()),
          single("spectrail_open_calls", Gauge, "Calls in progress", now.stream_count),
          single("spectrail_queue_depth", Gauge, "Calls that wait for a worker or a GPU",
                 now.queue_depth),
          single("spectrail_fallbacks_total", Counter, "GPU batches that ran on the CPU",
                 now.fallback_count),
          single("spectrail_memory_bytes", Gauge, "Of calls, plans and child processes",
                 allocated_bytes),
          single("spectrail_memory_overhead_bytes", Gauge, "What else counts against --max-memory",
                 std::max<int64_t>(0, engine::used_bytes() - allocated_bytes)),
          single("spectrail_memory_limit_bytes", Gauge, "--max-memory",
                 engine.limits().memory_mib << 20),
          single("process_resident_memory_bytes", Gauge, "Of the whole process",
                 audio::own_resident_bytes().all)};
}

}  // namespace

struct Metrics::Parts {
  Parts(const engine::Engine& engine, const std::string& address)
      : port(address, [this, &engine] {
          const prometheus::TextSerializer text;
          return text.Serialize(registry.Collect()) + text.Serialize(readings_of(engine));
        }) {}

  prometheus::Registry registry;
  prometheus::Family<prometheus::Counter>& calls = prometheus::BuildCounter()
                                                       .Name("spectrail_calls_total")
                                                       .Help("Calls that have ended")
                                                       .Register(registry);
  prometheus::Family<prometheus::Counter>& audio =
      prometheus::BuildCounter()
          .Name("spectrail_audio_seconds_total")
          .Help("Analysed or made by calls that succeeded")
          .Register(registry);
  prometheus::Family<prometheus::Histogram>& latency = prometheus::BuildHistogram()
                                                           .Name("spectrail_call_seconds")
                                                           .Help("From arrival to end")
                                                           .Register(registry);
  prometheus::Family<prometheus::Gauge>& expiry =
      prometheus::BuildGauge()
          .Name("spectrail_certificate_expiry_timestamp_seconds")
          .Help("When the certificates in use expire")
          .Register(registry);
  MetricsPort port;
};

Metrics::Metrics(const engine::Engine& engine, const std::string& listen_address)
    : parts_(std::make_unique<Parts>(engine, listen_address)) {}

Metrics::~Metrics() = default;

int Metrics::port() const {
  return parts_->port.port();
}

void Metrics::set_validity(const Validity& validity) {
  parts_->expiry.Add({{"file", std::string(validity.flag.substr(2))}})
      .Set(static_cast<double>(validity.end.time_since_epoch().count()));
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
