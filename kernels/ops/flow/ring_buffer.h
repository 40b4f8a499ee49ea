#pragma once

#include <cstdint>
#include <deque>
#include <functional>
#include <span>
#include <vector>

namespace spectrail {

// A growing sequence of floats, which forgets what all its readers have passed. It reads as zeros
// before its start and, once it is closed, after its end.
class RingBuffer {
 public:
  // The new values are zeros. The span lasts until the buffer is next extended or covered.
  std::span<float> extend(int64_t count);
  void append(std::span<const float> values);
  void close() { closed_ = true; }

  int64_t size() const { return size_; }
  bool is_closed() const { return closed_; }

  // A reader's mark: the first position that it may still read. It must only move on.
  int64_t& add_mark(int64_t position) { return marks_.emplace_back(position); }

  // Makes room for the zeros in this range, which must not reach past an open buffer's end.
  void cover(int64_t begin, int64_t end);
  const float* at(int64_t position) const { return values_.data() + (position - origin_); }

 private:
  void forget();

  std::vector<float> values_;
  int64_t origin_ = 0;
  int64_t size_ = 0;
  bool closed_ = false;
  std::deque<int64_t> marks_;
};

// What row i of a node needs of a buffer: `length` floats from begin(i), which never falls.
struct Tap {
  RingBuffer* buffer;
  int64_t length;
  std::function<int64_t(int64_t row)> begin;
};

// Rows [i - back, i + ahead] of a buffer whose rows have `width` floats.
inline Tap rows_of(RingBuffer& buffer, int64_t width, int64_t back = 0, int64_t ahead = 0) {
  return {&buffer, (back + 1 + ahead) * width, [=](int64_t row) { return (row - back) * width; }};
}

// How many rows a node makes, from the size of a buffer. It never falls as the buffer grows.
struct Count {
  const RingBuffer* buffer;
  std::function<int64_t(int64_t size)> of_size;

  int64_t so_far() const { return of_size(buffer->size()); }
  bool is_final() const { return buffer->is_closed(); }
};

// One for each row of a buffer, and `extra` more if it has any.
inline Count count_of(const RingBuffer& buffer, int64_t width, int64_t extra = 0) {
  return {&buffer, [=](int64_t size) { return size > 0 ? size / width + extra : 0; }};
}

// A node's place in its input.
class Cursor {
 public:
  Cursor(Count count, std::vector<Tap> taps);

  int64_t row() const { return row_; }

  // The rows from row() on whose input has all come, up to `most`. They can then be read.
  int64_t cover(int64_t most);
  const float* read(size_t tap, int64_t row) const {
    return taps_[tap].buffer->at(taps_[tap].begin(row));
  }
  // The floats that consecutive rows need.
  std::span<const float> read_run(size_t tap, int64_t first_row, int64_t row_count) const;

  void advance(int64_t rows);
  bool is_done() const { return count_.is_final() && row_ == count_.so_far(); }

 private:
  bool has_input(int64_t row) const;

  Count count_;
  std::vector<Tap> taps_;
  std::vector<int64_t*> marks_;
  int64_t row_ = 0;
};

}  // namespace spectrail
