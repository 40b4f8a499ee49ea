#include "server/engine/stream.h"

#include <algorithm>
#include <utility>

#include "server/engine/engine.h"

namespace spectrail::engine {
namespace {

constexpr size_t kInboxBytes = size_t{256} << 10;
constexpr size_t kMaxLiveBytes = size_t{32} << 10;
constexpr size_t kOutboxBytes = size_t{1} << 20;
// Waking the reader costs as much as a small step, so a busy stream lets its output gather.
constexpr size_t kNoticeBytes = size_t{256} << 10;
constexpr std::chrono::milliseconds kNoticeInterval{10};
// Yielding costs a stream its place in the cache, so it works this long before it yields. A
// small step yields at once, to share a batch.
constexpr double kTimeSliceS = 0.004;
constexpr size_t kLeastLoneStepBytes = size_t{128} << 10;

// Roughly, and never zero, so that a flood of tiny blocks fills the outbox too.
size_t size_in_bytes(const core::Event& event) {
  size_t bytes = 0;
  if (const auto* block = std::get_if<Block>(&event)) bytes = block->bytes().size();
  if (const auto* summary = std::get_if<core::Summary>(&event);
      summary != nullptr && summary->report.stft_model) {
    bytes = std::span(summary->report.stft_model->stft.window.samples).size_bytes();
  }
  return sizeof(core::Event) + bytes;
}

}  // namespace

Stream::Stream(Engine& engine, std::unique_ptr<core::Job> job, std::function<void()> on_change,
               Share share)
    : engine_(&engine),
      on_change_(std::move(on_change)),
      share_(std::move(share)),
      job_(std::move(job)),
      next_notice_(std::chrono::steady_clock::now() + kNoticeInterval) {
  if (!job_->has_input()) job_->hold_to(engine_->limits());
  ++engine_->stream_count_;
}

Stream::~Stream() {
  --engine_->stream_count_;
}

void Stream::write(std::string bytes, bool last) {
  std::unique_lock lock(mutex_);
  if (ended_ || input_closed_) return;
  if (inbox_.empty()) {
    inbox_ = std::move(bytes);
  } else {
    inbox_ += bytes;
  }
  input_closed_ = last;
  is_live_ = !last && inbox_.size() <= kMaxLiveBytes;
  unpark(std::move(lock));
}

bool Stream::wants_input() const {
  const std::scoped_lock lock(mutex_);
  return !ended_ && !input_closed_ && inbox_.size() < kInboxBytes;
}

std::vector<core::Event> Stream::read(size_t max_bytes) {
  std::vector<core::Event> events;
  std::unique_lock lock(mutex_);
  for (size_t total = 0; !outbox_.empty(); outbox_.pop_front()) {
    const size_t bytes = size_in_bytes(outbox_.front());
    total += bytes;
    if (total > max_bytes && !events.empty()) break;
    outbox_bytes_ -= bytes;
    events.push_back(std::move(outbox_.front()));
  }
  unpark(std::move(lock));
  return events;
}

bool Stream::is_working() const {
  const std::scoped_lock lock(mutex_);
  return !parked_ && !ended_;
}

void Stream::cancel() {
  const std::scoped_lock lock(mutex_);
  ended_ = true;
  inbox_ = std::string();
  outbox_.clear();
  outbox_bytes_ = 0;
}

bool Stream::can_run() const {
  return !ended_ && outbox_bytes_ < kOutboxBytes && (!starved_ || !inbox_.empty() || input_closed_);
}

void Stream::unpark(std::unique_lock<std::mutex> lock) {
  if (!parked_ || !can_run()) return;
  parked_ = false;
  lock.unlock();
  engine_->enqueue(shared_from_this(), std::nullopt);
}

// Returns whether that made room in a full inbox.
bool Stream::feed_job() {
  std::unique_lock lock(mutex_);
  std::string bytes = std::exchange(inbox_, {});
  const bool last = input_closed_;
  lock.unlock();
  const bool was_full = bytes.size() >= kInboxBytes && !last;
  job_->accept(std::move(bytes), last);
  return was_full;
}

void Stream::run_task(size_t step_bytes) {
  try {
    if (step_failure_) std::rethrow_exception(step_failure_);
    std::optional<Step> step;
    std::vector<core::Event> events;
    bool made_room = false;
    {
      const MemoryGuard guard = engine_->guard_memory();
      if (std::exchange(stepped_, false)) {
        add_work(step_s_);
      } else {
        const auto start = std::chrono::steady_clock::now();
        job_->set_for_gpu(engine_->uses_gpus());
        made_room = job_->state() == core::Job::State::kNeedsInput && feed_job();
        step = job_->advance(step_bytes);
        const std::chrono::duration<double> elapsed = std::chrono::steady_clock::now() - start;
        add_work(elapsed.count());
        // A single slow task may only have made a plan, or lost its core for a while.
        slow_host_task_count_ = elapsed.count() > kTimeSliceS ? slow_host_task_count_ + 1 : 0;
        has_slow_host_work_ = slow_host_task_count_ > 2;
      }
      events = job_->take_events();
    }
    end_task(step, std::move(events), made_room);
  } catch (const std::exception&) {
    fail(std::current_exception());
  }
}

void Stream::add_work(double seconds) {
  slice_s_ += seconds;
  job_->quota().add_work(seconds);
}

void Stream::finish_step(std::string_view backend, const std::exception_ptr& failure,
                         double seconds) {
  job_->note_backend(backend);
  step_s_ = seconds;
  has_slow_steps_ = seconds > kTimeSliceS;
  stepped_ = true;
  step_failure_ = failure;
}

void Stream::end_task(std::optional<Step> step, std::vector<core::Event> events, bool made_room) {
  const core::Job::State state = job_->state();
  if (state == core::Job::State::kDone) job_.reset();
  const bool keeps_place = slice_s_ < kTimeSliceS && (!step || step->bytes >= kLeastLoneStepBytes);
  if (!keeps_place) slice_s_ = 0;

  std::unique_lock lock(mutex_);
  if (ended_) return;
  for (core::Event& event : events) {
    outbox_bytes_ += size_in_bytes(event);
    outbox_.push_back(std::move(event));
  }
  ended_ = state == core::Job::State::kDone;
  starved_ = state == core::Job::State::kNeedsInput;
  const bool goes_on = step || can_run();
  parked_ = !goes_on;
  const auto now = std::chrono::steady_clock::now();
  const bool is_due =
      !outbox_.empty() && (parked_ || outbox_bytes_ >= kNoticeBytes || now >= next_notice_);
  if (is_due) next_notice_ = now + kNoticeInterval;
  lock.unlock();

  if (goes_on) engine_->enqueue(shared_from_this(), step, keeps_place);
  if (made_room || is_due) on_change_();
}

void Stream::fail(const std::exception_ptr& failure) {
  job_.reset();
  cancel();
  const Error error = engine_->explain(failure);
  {
    const std::scoped_lock lock(mutex_);
    // A copy would share its text across threads, by a count that ThreadSanitizer cannot see.
    outbox_.emplace_back(std::in_place_type<Error>, error.fault(), error.what(), error.option());
    outbox_bytes_ = size_in_bytes(outbox_.back());
  }
  on_change_();
}

}  // namespace spectrail::engine
