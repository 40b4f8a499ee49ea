#include "kernels/ops/weaver.h"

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

Weaver::Weaver(std::vector<InputArray> arrays) {
  for (InputArray& array : arrays) {
    const int64_t block_bytes = array.block_floats() * kFloatBytes;
    strands_.push_back({std::move(array), block_bytes, 0, {}});
  }
}

void Weaver::add(size_t array, std::string_view bytes) {
  Strand& strand = strands_[array];
  strand.row_count += std::ssize(bytes) / (strand.array.info.row_floats() * kFloatBytes);
  if (strand.row_count > strand.array.row_count.value_or(INT64_MAX))
    reject_length(strand.array, "more");
  strand.waiting += bytes;
}

void Weaver::require_equal_frame_counts() const {
  const Strand& first = strands_[0];
  for (const Strand& strand : strands_) {
    require(!strand.array.holds_frames || strand.row_count == first.row_count,
            "{} has {} frames, but {} has {}", strand.array.info.name, strand.row_count,
            first.array.info.name, first.row_count);
  }
}

std::string Weaver::take(bool at_end) {
  if (strands_.size() == 1 && strands_[0].array.block_rows == 1 && !strands_[0].array.row_count) {
    return std::exchange(strands_[0].waiting, {});
  }
  int64_t fewest = INT64_MAX;
  int64_t most = 0;
  int64_t waiting_bytes = 0;
  int64_t block_bytes = 0;
  for (const Strand& strand : strands_) {
    if (at_end && strand.row_count != strand.array.row_count.value_or(strand.row_count))
      reject_length(strand.array, std::to_string(strand.row_count));
    const int64_t bytes = std::ssize(strand.waiting);
    fewest = std::min(fewest, bytes / strand.block_bytes);
    most = std::max(most, (bytes + strand.block_bytes - 1) / strand.block_bytes);
    waiting_bytes += bytes;
    block_bytes += strand.block_bytes;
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
  for (int64_t offset = 0; Strand & strand : strands_) {
    for (int64_t b = 0; b < count && b * strand.block_bytes < std::ssize(strand.waiting); ++b) {
      strand.waiting.copy(&blocks[b * block_bytes + offset], strand.block_bytes,
                          b * strand.block_bytes);
    }
    strand.waiting.erase(0, count * strand.block_bytes);
    offset += strand.block_bytes;
  }
  return blocks;
}

}  // namespace spectrail
