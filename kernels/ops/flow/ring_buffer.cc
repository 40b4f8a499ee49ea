#include "kernels/ops/flow/ring_buffer.h"

#include <algorithm>
#include <utility>

#include "kernels/ops/flow/pass.h"

namespace spectrail {
namespace {

constexpr int64_t kMaxHeldFloats = 1 << 20;

}  // namespace

void RingBuffer::append(std::span<const float> values) {
  if (values.empty()) return;
  values_.insert(values_.end(), borrowed_.begin(), borrowed_.end());
  borrowed_ = {};
  values_.insert(values_.end(), values.begin(), values.end());
  stored_end_ += std::ssize(values);
}

void RingBuffer::borrow(std::span<const float> values) {
  const bool follows = values.data() == borrowed_.data() + borrowed_.size();
  if (stored_end_ > origin_ && !follows) return append(values);
  borrowed_ = {follows ? borrowed_.data() : values.data(), borrowed_.size() + values.size()};
  stored_end_ += std::ssize(values);
}

void RingBuffer::expect(int64_t size) {
  expected_size_ = size <= kMaxHeldFloats ? size : 0;
}

void RingBuffer::spill_if_full() {
  if (!make_spool_ || (!spool_ && (origin_ > 0 || std::ssize(values_) <= kMaxHeldFloats))) return;
  if (!spool_) spool_ = make_spool_();
  spool_->append(std::as_bytes(std::span(values_)));
  values_.clear();
  if (values_.capacity() > kMaxHeldFloats) values_.shrink_to_fit();
}

void RingBuffer::begin_step(int64_t most) {
  parts_.clear();
  size_ = committed_size_ + std::min(most, stored_end_ - committed_size_);
  is_closed_ = false;
  stored_array_ = -1;
}

void RingBuffer::extend(int array, int64_t offset, int64_t count) {
  if (count <= 0) return;
  parts_.reserve(4);
  parts_.push_back({array, offset, count});
  size_ += count;
}

void RingBuffer::read(Pass& pass, int64_t begin, int64_t end) {
  pass.add({Piece::kZeros, 0, std::min<int64_t>(end, 0) - begin});
  int64_t first = std::min(stored_end_, size_);
  read_stored(pass, std::max<int64_t>(begin, 0), std::min(end, first));
  for (const Part& part : parts_) {
    const int64_t skipped = std::max<int64_t>(0, begin - first);
    pass.add({part.array, part.offset + skipped, std::min(part.count, end - first) - skipped});
    first += part.count;
  }
  pass.add({Piece::kZeros, 0, end - std::max(begin, size_)});
}

void RingBuffer::read_stored(Pass& pass, int64_t begin, int64_t end) {
  if (begin >= end) return;
  if (begin < origin_) throw Error(Fault::kInternal, "a node reads what it has passed");
  if (spool_) {
    auto values = std::make_shared<std::vector<float>>(end - begin);
    spool_->read(begin * int64_t{sizeof(float)}, std::as_writable_bytes(std::span(*values)));
    pass.add(pass.piece_of(Table{std::move(values)}));
    return;
  }
  if (stored_array_ < 0)
    stored_array_ = pass.piece_of(borrowed_.empty() ? values_ : borrowed_).array;
  pass.add({stored_array_, begin - origin_, end - begin});
}

void RingBuffer::end_step(Pass& pass) {
  kept_begin_ = size_;
  for (const int64_t* const mark : marks_) kept_begin_ = std::min(kept_begin_, *mark);
  first_result_ = pass.begin_results();
  if (!parts_.empty()) read(pass, std::max(kept_begin_, stored_end_), size_);
  end_result_ = pass.end_results();
}

void RingBuffer::commit(const Graph& graph) {
  forget(kept_begin_);
  if (first_result_ < end_result_) {
    if (origin_ == 0 && !spool_) values_.reserve(expected_size_);
    append_results(graph, first_result_, end_result_, values_);
  }
  committed_size_ = size_;
  stored_end_ = std::max(stored_end_, size_);
}

std::vector<float> RingBuffer::give_up(const Result& result) {
  const bool is_all = result.data == values_.data() && result.piece.count == std::ssize(values_);
  return is_all && kept_begin_ >= stored_end_ ? std::move(values_) : std::vector<float>();
}

void RingBuffer::forget(int64_t end) {
  if (end <= origin_) return;
  if (end >= stored_end_) {
    values_.clear();
    borrowed_ = {};
    spool_.reset();
  } else if (!borrowed_.empty()) {
    borrowed_ = borrowed_.subspan(end - origin_);
  } else if (!spool_ && 2 * (end - origin_) > std::ssize(values_)) {
    // Waiting until half is passed keeps the moves linear.
    values_.erase(values_.begin(), values_.begin() + (end - origin_));
  } else {
    return;
  }
  origin_ = end;
}

}  // namespace spectrail
