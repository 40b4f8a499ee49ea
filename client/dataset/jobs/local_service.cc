#include "client/dataset/jobs/local_service.h"

#include <atomic>
#include <condition_variable>
#include <ctime>
#include <mutex>
#include <semaphore>
#include <utility>

#include "client/dataset/support/stop.h"
#include "server/audio/file_spool.h"
#include "server/core/messages/config_limits.h"
#include "server/core/messages/design.h"
#include "server/core/messages/responses.h"
#include "server/core/model_input.h"
#include "server/core/stream.h"

namespace spectrail::dataset {
namespace {

using Events = std::vector<core::Event>;
using SharedPlan = std::shared_ptr<const core::Plan>;

// So that a core has a file to work on while others wait for a slow disk.
constexpr int kOverlappingFilesPerThread = 4;
// So that batches fill.
constexpr int kFilesPerGpuBatch = 8;
constexpr double kLeastBusyShare = 0.7;
constexpr double kLeastMeasuredS = 0.25;
// Results are handed over in pieces of about this size, so that a short clip's come as one.
constexpr size_t kResponseBytes = size_t{256} << 10;
constexpr size_t kKeptPlans = 8;
// Starting and checking the GPUs takes about as long as this much work does on the CPU.
constexpr int64_t kLeastGpuBytes = int64_t{32} << 20;
constexpr double kLeastGpuCpuS = 2;

size_t block_bytes(const Events& events) {
  size_t bytes = 0;
  for (const core::Event& event : events) {
    if (const auto* block = std::get_if<Block>(&event)) bytes += block->bytes().size();
  }
  return bytes;
}

AudioSource interleaved(const TensorSource& frames, const core::Plan& plan) {
  return [&frames, arrays = core::ModelInput(plan.input_arrays())](std::string& bytes) mutable {
    v1::Tensor piece;
    const bool goes_on = frames(piece);
    arrays.add(piece);
    bytes = arrays.take(!goes_on);
    return goes_on;
  };
}

// Unlike an atomic's wait, it does not spin first.
class Signal {
 public:
  void set() {
    std::unique_lock lock(mutex_);
    is_set_ = true;
    lock.unlock();
    was_set_.notify_one();
  }

  // Until it has been set since the last wait.
  void wait() {
    std::unique_lock lock(mutex_);
    was_set_.wait(lock, [&] { return std::exchange(is_set_, false); });
  }

 private:
  std::mutex mutex_;
  std::condition_variable was_set_;
  bool is_set_ = false;
};

class LocalService final : public Connection, public Service {
 public:
  LocalService(const EngineOptions& options, const Log& log, std::chrono::duration<double> patience,
               std::stop_token stop)
      : Connection(patience),
        options_(options),
        stop_(std::move(stop)),
        log_([log](core::Severity severity, std::string_view text) {
          using enum core::Severity;
          log(severity == kError ? "error" : severity == kWarning ? "warning" : "note", "", text);
        }),
        free_threads_(options.thread_count),
        cores_(options.thread_count) {
    set_stage_cache_capacity(options.limits.cached_plans);
    audio::set_spool_limit_mib(options.limits.spool_mib);
    if (options.backend != engine::BackendChoice::kAuto || !options.gpus.ordinals.empty())
      start_gpus();
  }

  // Changing threads costs a short file a tenth of its time, so files overlap only once cores idle.
  int usual_files_at_once() const override {
    const double wall_s =
        std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count();
    const bool idles =
        wall_s > kLeastMeasuredS && cpu_s() < kLeastBusyShare * wall_s * options_.thread_count;
    const engine::Engine* const engine = engine_;
    if (engine == nullptr) return options_.thread_count * (idles ? kOverlappingFilesPerThread : 1);
    return options_.thread_count * kOverlappingFilesPerThread +
           engine->gpu_count() * kFilesPerGpuBatch;
  }

  void analyze(const v1::AnalyzeConfig& config, const InputAudio& audio,
               const Handler<v1::AnalyzeResponse>& handle) const override {
    run(*plan_of(config), audio, handle);
  }

  void transform(const v1::TransformConfig& config, const InputAudio& audio,
                 const Handler<v1::TransformResponse>& handle) const override {
    run(*plan_of(config), audio, handle);
  }

  void synthesize(const v1::SynthesizeConfig& config, const TensorSource& frames,
                  const Handler<v1::SynthesizeResponse>& handle) const override {
    const SharedPlan plan = plan_of(config);
    run(*plan, {.pieces = interleaved(frames, *plan)}, handle);
  }

  v1::DesignResponse design(const v1::DesignRequest& request) const override {
    core::check_limits(request, options_.limits);
    return within_memory([&] { return core::design(request); });
  }

 private:
  void attempt(bool /*may_repeat*/, const Work& work) override {
    const engine::MemoryUser user;
    work(*this);
  }

  double cpu_s() const { return static_cast<double>(std::clock() - start_ticks_) / CLOCKS_PER_SEC; }

  // Other calls go on meanwhile, on the CPU.
  void start_gpus() const {
    if (has_tried_gpus_.exchange(true)) return;
    engine::Backends gpus = engine::choose_gpus(options_.backend, options_.gpus, log_);
    if (gpus.empty()) return;
    own_engine_ = std::make_unique<engine::Engine>(
        options_.thread_count, std::move(gpus), log_, options_.limits,
        options_.backend == engine::BackendChoice::kAuto);
    engine_ = own_engine_.get();
  }

  template <class Action>
  std::invoke_result_t<Action> within_memory(Action action) const {
    try {
      const engine::MemoryGuard guard(options_.limits.memory_mib << 20);
      return action();
    } catch (const engine::MemoryRefused& refusal) {
      core::free_thread_buffers();
      throw engine::explain_refusal(refusal, options_.limits);
    } catch (const std::bad_alloc&) {
      throw Error(Fault::kResourceExhausted, "the process is out of memory");
    }
  }

  template <class Config>
  SharedPlan plan_of(const Config& config) const {
    const std::string key = config.GetTypeName() + config.SerializeAsString();
    const std::scoped_lock lock(mutex_);
    return plans_.get(key, [&] {
      core::check_limits(config, options_.limits);
      return within_memory([&] {
        auto plan = std::make_shared<core::Plan>(config);
        plan->check();
        return plan;
      });
    });
  }

  template <class Response>
  void run(const core::Plan& plan, const InputAudio& input, const Handler<Response>& handle) const {
    const auto deliver = [&](const Events& events) {
      Response response;
      within_memory([&] { core::append(events, response); });
      handle(response);
    };
    if (!has_tried_gpus_) {
      const int64_t bytes =
          input.stored.file && !input.stored.segment ? input.stored.file->size() : 0;
      if ((seen_bytes_ += bytes) >= kLeastGpuBytes || cpu_s() >= kLeastGpuCpuS) start_gpus();
    }
    engine_ != nullptr ? run_on_engine(plan, input, deliver) : run_here(plan, input, deliver);
  }

  void run_here(const core::Plan& plan, const InputAudio& input,
                const std::function<void(const Events&)>& deliver) const {
    free_threads_.acquire();
    const auto release = [](std::counting_semaphore<>* threads) { threads->release(); };
    std::unique_ptr<std::counting_semaphore<>, decltype(release)> thread(&free_threads_, release);
    const core::Cores::Use core = cores_.use();

    core::Stream stream = within_memory([&] {
      return input.stored.file ? core::Stream(plan, options_.limits, input.stored)
                               : core::Stream(plan, options_.limits);
    });
    stream.spread_over(cores_);
    for (Events events; !stream.is_done();) {
      stop_if_asked();
      if (!stream.has_work()) {
        std::string bytes;
        const bool goes_on = input.pieces(bytes);
        within_memory([&] { stream.push(std::move(bytes), !goes_on); });
      }
      std::ranges::move(within_memory([&] { return stream.pull(); }), std::back_inserter(events));
      if (stream.is_done()) thread.reset();
      if (stream.is_done() || block_bytes(events) >= kResponseBytes)
        deliver(std::exchange(events, {}));
    }
  }

  void run_on_engine(const core::Plan& plan, const InputAudio& input,
                     const std::function<void(const Events&)>& deliver) const {
    const auto changed = std::make_shared<Signal>();
    std::unique_ptr<core::Job> job = plan.make_job();
    job->hold_to(options_.limits);
    if (input.stored.file)
      within_memory([&] {
        job->read_from(audio::make_file_source(input.stored), input.stored.file->size());
      });
    const std::shared_ptr<engine::Stream> stream =
        own_engine_->open(std::move(job), [changed] { changed->set(); });
    const auto cancel = [](engine::Stream* open) { open->cancel(); };
    const std::unique_ptr<engine::Stream, decltype(cancel)> cancelled(stream.get(), cancel);
    while (true) {
      stop_if_asked();
      if (const Events events = stream->read(core::kMaxBlockBytes); !events.empty()) {
        deliver(events);
        if (std::holds_alternative<core::Summary>(events.back())) return;
      } else if (!input.stored.file && stream->wants_input()) {
        std::string bytes;
        const bool goes_on = input.pieces(bytes);
        stream->write(std::move(bytes), !goes_on);
      } else {
        changed->wait();
      }
    }
  }

  void stop_if_asked() const {
    if (stop_.stop_requested()) throw Stop("it was interrupted");
  }

  const EngineOptions options_;
  const std::stop_token stop_;
  const core::Log log_;
  const std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
  const std::clock_t start_ticks_ = std::clock();
  mutable std::atomic<bool> has_tried_gpus_ = false;
  mutable std::atomic<int64_t> seen_bytes_ = 0;
  mutable std::unique_ptr<engine::Engine> own_engine_;     // only with a GPU
  mutable std::atomic<engine::Engine*> engine_ = nullptr;  // that, once it is whole
  mutable std::counting_semaphore<> free_threads_;
  mutable core::Cores cores_;
  mutable std::mutex mutex_;  // guards plans_
  mutable LruCache<std::string, SharedPlan> plans_{kKeptPlans};
};

}  // namespace

std::unique_ptr<Connection> connect_locally(const EngineOptions& options, const Log& log,
                                            std::chrono::duration<double> patience,
                                            std::stop_token stop) {
  return std::make_unique<LocalService>(options, log, patience, std::move(stop));
}

}  // namespace spectrail::dataset
