#include "server/core/jobs/span_pool.h"

#include <utility>

#include "kernels/cpu/cpu_backend.h"
#include "server/core/fork_lock.h"

namespace spectrail::core {

SpanPool::~SpanPool() {
  const std::scoped_lock lock(mutex_);
  needs_more_ = false;
  has_changed_.notify_all();
}

Span SpanPool::next() {
  if (!backend_) backend_ = make_cpu_backend();
  // They double with each span, so that a file of a few spans does not start dozens.
  const int64_t wanted_count = std::min<int64_t>(cores_->count() - 1, 2 * std::ssize(helpers_) + 1);
  while (std::ssize(helpers_) < wanted_count && cores_->has_idle())
    helpers_.emplace_back([this] { help(); });

  std::unique_lock lock(mutex_);
  while (!done_.contains(given_count_)) {
    has_room() ? compute_one(lock, *backend_) : has_changed_.wait(lock);
  }
  std::future<Span> outcome = std::move(done_.extract(given_count_++).mapped());
  lock.unlock();
  has_changed_.notify_all();

  Span span = outcome.get();
  damage_.add(span.damage);
  mix_.add(span.mix);
  if (span.profile) profile_.add(*span.profile);
  if (span.is_last) {
    if (span.profile) span.profile = profile_;
    span.damage = damage_;
    span.mix = mix_;
  }
  return span;
}

// One more than the cores, so that none has to wait while the oldest is handed on.
bool SpanPool::has_room() const {
  return needs_more_ && begun_count_ - given_count_ <= cores_->count();
}

void SpanPool::compute_one(std::unique_lock<std::mutex>& lock, Backend& backend) {
  const int64_t index = begun_count_++;
  bool ends_file = true;
  std::packaged_task<Span()> task([&] {
    Span span = analysis_.compute(index, backend);
    ends_file = span.is_last;
    return span;
  });
  lock.unlock();
  task();
  lock.lock();
  done_.emplace(index, task.get_future());
  needs_more_ = needs_more_ && !ends_file;
  has_changed_.notify_all();
}

// It has the ForkLock before it takes a span, since the owner holds one while it waits for that.
void SpanPool::help() {
  const std::unique_ptr<Backend> backend = make_cpu_backend();
  for (std::unique_lock lock(mutex_); needs_more_;) {
    Cores::Use core = has_room() ? cores_->use_idle() : nullptr;
    if (!core) {
      has_changed_.wait(lock);
      continue;
    }
    lock.unlock();
    const ForkLock work;
    lock.lock();
    if (has_room()) compute_one(lock, *backend);
  }
}

}  // namespace spectrail::core
