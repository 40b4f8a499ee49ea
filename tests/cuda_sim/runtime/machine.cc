#include "tests/cuda_sim/runtime/machine.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <ctime>
#include <set>
#include <string>

#include "tests/cuda_sim/runtime/fault.h"

namespace cuda_sim {
namespace {

void read_environment(Machine& fresh) {
  const char* const variable = secure_getenv("SPECTRAIL_SIM");
  const std::string text = variable != nullptr ? variable : "";
  const auto number = [&](const std::string& key, int fallback) {
    const size_t at = text.find(key + "=");
    return at == std::string::npos ? fallback : std::stoi(text.substr(at + key.size() + 1));
  };
  fresh.setup.device_count = number("devices", 1);
  fresh.setup.driver_version = number("driver", CUDART_VERSION);
  fresh.setup.broken_device = number("broken", -1);
  fresh.setup.works = number("works", 1) != 0;
  fresh.setup.memory_bytes = static_cast<size_t>(number("mib", 1024)) << 20;
  fresh.calls_before_failure = number("fail", -1);
  fresh.planned_error = static_cast<cudaError_t>(number("error", cudaErrorUnknown));
}

// The totals only grow, so each report covers the last.
void report(const Counters& totals) {
  static const char* const path = secure_getenv("SPECTRAIL_SIM_REPORT");
  static const int file = path != nullptr ? open(path, O_WRONLY | O_CREAT | O_TRUNC, 0644) : -1;
  if (file < 0) return;
  const std::string text = fmt::format(
      R"({{"calls": {}, "device_ns": {}, "waits": {}, "launches": {}, "uploaded_bytes": {}, )"
      R"("downloaded_bytes": {}, "device_traffic_bytes": {}}})",
      totals.calls, totals.device_ns, totals.waits, totals.launches + totals.ffts,
      totals.uploaded_bytes, totals.downloaded_bytes, totals.device_traffic_bytes);
  insist(pwrite(file, text.data(), text.size(), 0) > 0, "the report cannot be written");
}

}  // namespace

int64_t thread_time_ns() {
  timespec now{};
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
  return now.tv_sec * 1'000'000'000 + now.tv_nsec;
}

Machine& machine() {
  static Machine* const instance = [] {
    auto* const fresh = new Machine;
    read_environment(*fresh);
    return fresh;
  }();
  return *instance;
}

cudaError_t Machine::begin_call() {
  if (setup.driver_version / 1000 < CUDART_VERSION / 1000) return cudaErrorInsufficientDriver;
  return setup.device_count == 0 ? cudaErrorNoDevice : begin_driverless_call();
}

cudaError_t Machine::begin_driverless_call() {
  static const std::set<int> kSticky{226, 700, 702, 710, 714, 715, 716,
                                     717, 718, 719, 721, 810, 911};
  ++counters.calls;
  if (calls_before_failure-- != 0) return sticky_error;
  ++counters.injected_failures;
  hangs = planned_error == cudaErrorNotReady;
  if (hangs) return cudaSuccess;
  if (kSticky.contains(planned_error)) {
    sticky_error = planned_error;
    for (CUstream_st& stream : streams) stream.queue.clear();
  }
  return planned_error;
}

CUstream_st& Machine::own_stream(cudaStream_t stream) {
  insist(std::ranges::any_of(streams, [&](const CUstream_st& known) { return &known == stream; }),
         "work on the default stream, or on one that was destroyed");
  insist(stream->device == current_device,
         "work on a stream of another device than the current one");
  return *stream;
}

void Machine::queue_work(cudaStream_t stream, std::function<void()> work) {
  CUstream_st& own = own_stream(stream);
  if (setup.works) own.queue.push_back(std::move(work));
}

void Machine::drain(CUstream_st& stream) {
  if (stream.queue.empty()) return;
  insist(!hangs, "a wait without a time limit, for a device that hangs");
  as_device([&] {
    working_device = stream.device;
    if (setup.works) memory.set_accessible(stream.device, true);
    for (const std::function<void()>& work : stream.queue) work();
    stream.queue.clear();
    if (setup.works) memory.set_accessible(stream.device, false);
  });
}

void Machine::as_device(const std::function<void()>& work) {
  const int64_t start_ns = thread_time_ns();
  work();
  count_as_device_since(start_ns);
}

void Machine::count_as_device_since(int64_t start_ns) {
  const int64_t end_ns = thread_time_ns();
  counters.device_ns += end_ns - start_ns;
  report(counters);
  counters.device_ns += thread_time_ns() - end_ns;
}

void reset(const Setup& setup) {
  Machine& state = machine();
  const std::scoped_lock lock(state.mutex);
  state.setup = setup;
  state.counters = {.live_plans = state.counters.live_plans};
  state.random.seed(setup.seed);
  state.wait_hook = nullptr;
  state.calls_before_failure = -1;
  state.sticky_error = cudaSuccess;
  state.hangs = false;
  current_device = 0;
  insist(state.memory.count() == 0 && state.streams.empty() && state.counters.live_plans == 0,
         "memory, a stream or a plan was leaked");
}

void fail_call(int64_t calls_before, cudaError_t error) {
  const std::scoped_lock lock(machine().mutex);
  machine().calls_before_failure = calls_before;
  machine().planned_error = error;
}

void before_each_wait(std::function<void()> hook) {
  const std::scoped_lock lock(machine().mutex);
  machine().wait_hook = std::move(hook);
}

Counters counters() {
  Machine& state = machine();
  const std::scoped_lock lock(state.mutex);
  Counters now = state.counters;
  now.live_allocations = state.memory.count();
  now.busy_streams = std::ranges::count_if(
      state.streams, [](const auto& stream) { return !stream.queue.empty(); });
  return now;
}

void restart_counters() {
  const std::scoped_lock lock(machine().mutex);
  Counters& kept = machine().counters;
  kept = {.live_plans = kept.live_plans, .peak_device_bytes = kept.peak_device_bytes};
}

}  // namespace cuda_sim
