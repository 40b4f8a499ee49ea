#include "server/core/stream.h"

#include <chrono>
#include <utility>

#include "kernels/cpu/cpu_backend.h"
#include "server/core/fork_lock.h"

namespace spectrail::core {
namespace {

thread_local std::unique_ptr<Backend> thread_backend;

}  // namespace

Stream::Stream(const Plan& plan, const Limits& limits) {
  const ForkLock lock;
  job_ = plan.make_job();
  job_->hold_to(limits);
}

Stream::Stream(const Plan& plan, const Limits& limits, std::string_view samples)
    : Stream(plan, limits) {
  const std::optional<audio::PcmFormat>& pcm = plan.pcm();
  if (!pcm) reject("samples need a PCM format");
  const ForkLock lock;
  job_->read_from(audio::make_pcm_source(*pcm, samples), samples.size());
}

Stream::Stream(const Plan& plan, const Limits& limits, audio::StoredSound sound)
    : Stream(plan, limits) {
  const ForkLock lock;
  const int64_t byte_count = sound.file->size();
  job_->read_from(audio::make_file_source(std::move(sound)), byte_count);
}

void Stream::push(std::string bytes, bool last) {
  if (job_->state() != Job::State::kNeedsInput)
    throw Error(Fault::kInternal, "input came while the stream needed none");
  const ForkLock lock;
  job_->accept(std::move(bytes), last);
}

std::vector<Event> Stream::pull() {
  const ForkLock lock;
  if (!thread_backend) thread_backend = make_cpu_backend();
  Backend& backend = *thread_backend;
  const auto start = std::chrono::steady_clock::now();
  if (const std::optional<Step> step = job_->advance(backend.batch_bytes())) {
    run_batch(backend, {&step->operation, 1});
    job_->note_backend(backend.name());
    if (step->bytes > kMaxKeptBatchBytes) free_thread_buffers();
  }
  job_->quota().add_work(
      std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count());
  return job_->take_events();
}

void free_thread_buffers() {
  thread_backend.reset();
}

}  // namespace spectrail::core
