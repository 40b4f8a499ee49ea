#include "kernels/ops/interleaver.h"

#include <algorithm>
#include <utility>

#include "kernels/support/error.h"

namespace spectrail {
namespace {

[[noreturn]] void reject_length(const InputArray& array, const std::string& received) {
  reject(
      "the model's length calls for {} {} in {}, which has {}; correct the length or leave it out",
      array.row_count.value_or(0), array.holds_frames ? "frames" : "samples", array.info.name,
      received);
}

}  // namespace

Interleaver::Interleaver(std::vector<InputArray> arrays) {
  for (InputArray& array : arrays) {
    const int64_t block_bytes = array.block_floats() * kFloatBytes;
    queues_.push_back({std::move(array), block_bytes, 0, {}});
  }
}

void Interleaver::add(size_t array, std::string_view bytes) {
  Queue& queue = queues_[array];
  queue.row_count += std::ssize(bytes) / (queue.array.info.row_floats() * kFloatBytes);
  if (queue.row_count > queue.array.row_count.value_or(INT64_MAX))
    reject_length(queue.array, "more");
  queue.waiting += bytes;
}

void Interleaver::require_equal_frame_counts() const {
  const Queue& first = queues_[0];
  for (const Queue& queue : queues_) {
    require(!queue.array.holds_frames || queue.row_count == first.row_count,
            "{} has {} frames, but {} has {}", queue.array.info.name, queue.row_count,
            first.array.info.name, first.row_count);
  }
}

std::string Interleaver::take(bool at_end) {
  if (queues_.size() == 1 && queues_[0].array.block_rows == 1 && !queues_[0].array.row_count) {
    return std::exchange(queues_[0].waiting, {});
  }
  int64_t fewest = INT64_MAX;
  int64_t most = 0;
  int64_t waiting_bytes = 0;
  int64_t block_bytes = 0;
  for (const Queue& queue : queues_) {
    if (at_end && queue.row_count != queue.array.row_count.value_or(queue.row_count))
      reject_length(queue.array, std::to_string(queue.row_count));
    const int64_t bytes = std::ssize(queue.waiting);
    fewest = std::min(fewest, bytes / queue.block_bytes);
    most = std::max(most, (bytes + queue.block_bytes - 1) / queue.block_bytes);
    waiting_bytes += bytes;
    block_bytes += queue.block_bytes;
  }
  require(!at_end || most <= fewest + 2,
          "the model's arrays must span the same time, but some end well before others");
  if (at_end) require_equal_frame_counts();
  if (waiting_bytes - (fewest + 1) * block_bytes > kMaxWaitingBytes) {
    throw Error(Fault::kResourceExhausted,
                fmt::format("some of the model's arrays are over {} MiB ahead of the others, which "
                            "is the limit; send pieces of all of them in turn",
                            kMaxWaitingBytes >> 20));
  }

  const int64_t count = at_end ? most : fewest;
  std::string blocks(count * block_bytes, '\0');
  for (int64_t offset = 0; Queue & queue : queues_) {
    for (int64_t b = 0; b < count && b * queue.block_bytes < std::ssize(queue.waiting); ++b) {
      queue.waiting.copy(&blocks[b * block_bytes + offset], queue.block_bytes,
                         b * queue.block_bytes);
    }
    queue.waiting.erase(0, count * queue.block_bytes);
    offset += queue.block_bytes;
  }
  return blocks;
}

}  // namespace spectrail
