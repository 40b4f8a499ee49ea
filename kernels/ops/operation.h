#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <span>
#include <vector>

#include "kernels/backend/backend.h"
#include "kernels/formulas/framing.h"
#include "kernels/support/lru_cache.h"

namespace spectrail {

class Operation;
struct Block;
struct Results;

struct Step {
  const void* kind;  // steps of one kind have stages in common, and so gain from sharing a batch
  Operation* operation;
  size_t bytes;           // in and out of its largest stage, or a share of all that it holds
  double fft_points = 0;  // in all, if the step goes over its bytes many times
};

// For an operation whose rows depend only on the samples under their frames, so that spans of a
// long clip can be analysed side by side.
struct SpanPlan {
  Framing framing;
  int64_t frame_floats = 0;                                            // of output
  std::function<std::unique_ptr<Operation>(Results&)> make_operation;  // for one span; thread-safe
};

// A streaming computation on one clip, which writes to the Results that it was made with. Its
// output does not depend on how the input is cut up or on how steps are sized and batched.
class Operation {
 public:
  virtual ~Operation() = default;

  // Before the first push(), if it is known: about how many rows will come. Only a hint.
  virtual void expect(int64_t row_count) = 0;

  // Takes whole rows of finite values. Not to be called between next_step() and running that step.
  virtual void push(std::span<const float> rows) = 0;
  // The same for rows that stay where they are for as long as the operation lives.
  virtual void push_in_place(std::span<const float> rows) = 0;
  virtual void finish() = 0;

  // If it has one, it may be given the spans' rows, in their order, in place of samples.
  virtual std::optional<SpanPlan> span_plan() const = 0;
  virtual void push_span_rows(const Block& rows) = 0;

  // Sizes a step of about `budget_bytes` at most. No step means that the operation needs input or,
  // after finish(), that it is done.
  virtual std::optional<Step> next_step(size_t budget_bytes) = 0;

  // Of that step, and then once a back end has run it.
  virtual Graph& graph() = 0;
  virtual void commit() = 0;
};

// Runs the operations' next steps as one batch, and only then commits them. So if the back end
// throws, no operation has changed, and the batch can be split or run elsewhere.
void run_batch(Backend& backend, std::span<Operation* const> operations);

// Runs the operation's steps, each as a batch of its own, until it has none.
void run_steps(Operation& operation, Backend& backend);

using Operations = std::vector<std::unique_ptr<Operation>>;

// Runs the operations' steps until they have none, with all steps of one kind in one batch.
void run_steps(const Operations& operations, Backend& backend);

// How many designs of each kind are kept for later calls, in the whole process.
void set_stage_cache_capacity(size_t capacity);
size_t stage_cache_capacity();

// Those that are in use live on.
void clear_stage_caches();
void on_clearing_stage_caches(void (*clear)());

// The one S made from this key, so that equal parameters meet in a batch and share their tables.
template <class S, class Key>
std::shared_ptr<const S> shared_stage(const Key& key) {
  // Each has its own lock, so that a slow design delays only the calls that need it.
  struct Entry {
    std::mutex mutex;
    std::shared_ptr<const S> stage;
  };
  static std::mutex mutex;  // guards the cache
  static LruCache<Key, std::shared_ptr<Entry>> cache(1);
  static std::once_flag registered;
  std::call_once(
      registered, on_clearing_stage_caches, +[] {
        const std::scoped_lock lock(mutex);
        cache.clear();
      });
  std::unique_lock cache_lock(mutex);
  cache.set_capacity(stage_cache_capacity());
  const std::shared_ptr<Entry> entry = cache.get(key, [] { return std::make_shared<Entry>(); });
  cache_lock.unlock();
  const std::scoped_lock lock(entry->mutex);
  if (!entry->stage) entry->stage = std::make_shared<const S>(key);
  return entry->stage;
}

}  // namespace spectrail
