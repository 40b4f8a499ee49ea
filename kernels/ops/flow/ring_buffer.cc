#include "kernels/ops/flow/ring_buffer.h"

#include <algorithm>

namespace spectrail {

void RingBuffer::forget() {
  const int64_t passed = marks_.empty() ? size_ : std::min(size_, std::ranges::min(marks_));
  // Waiting until half is passed keeps the moves linear.
  if (2 * (passed - origin_) <= std::ssize(values_)) return;
  values_.erase(values_.begin(), values_.begin() + (passed - origin_));
  origin_ = passed;
}

std::span<float> RingBuffer::extend(int64_t count) {
  forget();
  size_ += count;
  values_.resize(size_ - origin_);
  return std::span(values_).last(count);
}

void RingBuffer::append(std::span<const float> values) {
  forget();
  size_ += std::ssize(values);
  values_.insert(values_.end(), values.begin(), values.end());
}

void RingBuffer::cover(int64_t begin, int64_t end) {
  if (begin < origin_) {
    values_.insert(values_.begin(), origin_ - begin, 0.0F);
    origin_ = begin;
  }
  if (end - origin_ > std::ssize(values_)) values_.resize(end - origin_);
}

Cursor::Cursor(Count count, std::vector<Tap> taps)
    : count_(std::move(count)), taps_(std::move(taps)) {
  marks_.reserve(taps_.size());
  for (const Tap& tap : taps_) marks_.push_back(&tap.buffer->add_mark(tap.begin(0)));
}

bool Cursor::has_input(int64_t row) const {
  return std::ranges::all_of(taps_, [&](const Tap& tap) {
    return tap.buffer->is_closed() || tap.begin(row) + tap.length <= tap.buffer->size();
  });
}

int64_t Cursor::cover(int64_t most) {
  int64_t ready = 0;
  for (int64_t limit = std::min(most, count_.so_far() - row_); ready < limit;) {
    const int64_t middle = (ready + limit + 1) / 2;
    if (has_input(row_ + middle - 1)) {
      ready = middle;
    } else {
      limit = middle - 1;
    }
  }
  if (ready == 0) return 0;
  for (const Tap& tap : taps_) {
    tap.buffer->cover(tap.begin(row_), tap.begin(row_ + ready - 1) + tap.length);
  }
  return ready;
}

std::span<const float> Cursor::read_run(size_t tap, int64_t first_row, int64_t row_count) const {
  return {read(tap, first_row), read(tap, first_row + row_count - 1) + taps_[tap].length};
}

void Cursor::advance(int64_t rows) {
  row_ += rows;
  for (size_t tap = 0; tap < taps_.size(); ++tap) *marks_[tap] = taps_[tap].begin(row_);
}

}  // namespace spectrail
