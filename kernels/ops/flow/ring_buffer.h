#pragma once

#include <algorithm>
#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <vector>

#include "kernels/ops/spool.h"

namespace spectrail {

class Pass;
struct Graph;
struct Result;

// A growing sequence of floats, which reads as zeros before its start and, once it is closed, after
// its end. What a step adds to it stays with the back end. The host gets and keeps only the part
// that a reader has yet to pass.
class RingBuffer {
 public:
  // Both count what the step that is being planned will add.
  int64_t size() const { return size_; }
  bool is_closed() const { return is_closed_; }

  // Between steps, from the host. Borrowed floats must outlive the buffer.
  void append(std::span<const float> values);
  void borrow(std::span<const float> values);
  void expect(int64_t size);
  // From then on, many floats wait in a spool.
  void spool_with(SpoolFactory make_spool) { make_spool_ = std::move(make_spool); }
  void spill_if_full();

  // The first position that a reader may still read. It must outlive the buffer's use.
  void add_mark(const int64_t* position) { marks_.push_back(position); }

  // A step is planned with these, in this order. It sees `most` of what was appended at most.
  void begin_step(int64_t most = INT64_MAX);
  void extend(int array, int64_t offset, int64_t count);
  void close() { is_closed_ = true; }
  void read(Pass& pass, int64_t begin, int64_t end);  // it adds pieces to the pass
  void end_step(Pass& pass);
  // Once that has run.
  void commit(const Graph& graph);
  // Before that, and in place of a copy: all the host's floats, if the result is just those and no
  // reader needs them later. Otherwise none.
  std::vector<float> give_up(const Result& result);

  int64_t step_floats() const { return size_ - committed_size_; }
  bool has_unseen() const { return size_ < stored_end_; }

  int level = 0;  // of the calls that write it

 private:
  struct Part {
    int array;
    int64_t offset;
    int64_t count;
  };

  void read_stored(Pass& pass, int64_t begin, int64_t end);
  void forget(int64_t end);

  // The host has the floats up to stored_end_ in one of these. The first two start at origin_.
  std::vector<float> values_;
  std::span<const float> borrowed_;
  std::unique_ptr<Spool> spool_;
  int64_t origin_ = 0;
  int64_t stored_end_ = 0;
  int64_t committed_size_ = 0;
  int64_t expected_size_ = 0;
  SpoolFactory make_spool_;
  std::vector<const int64_t*> marks_;

  // Of the step.
  std::vector<Part> parts_;  // from stored_end_ on
  int64_t size_ = 0;
  bool is_closed_ = false;
  int stored_array_ = -1;
  int64_t kept_begin_ = 0;
  size_t first_result_ = 0;
  size_t end_result_ = 0;
};

// What row i of a node needs of a buffer: the floats from begin(i) to end(i), which never fall.
struct Tap {
  int64_t end(int64_t row) const { return uneven_end ? uneven_end(row) : begin(row) + length; }

  RingBuffer* buffer;
  int64_t length;
  std::function<int64_t(int64_t row)> begin;
  std::function<int64_t(int64_t row)> uneven_end;  // if rows differ in length
};

// Rows [i - back, i + ahead] of a buffer whose rows have `width` floats.
inline Tap rows_of(RingBuffer& buffer, int64_t width, int64_t back = 0, int64_t ahead = 0) {
  return {&buffer, (back + 1 + ahead) * width, [=](int64_t row) { return (row - back) * width; }};
}

// `length` floats of each row, from `first` on.
inline Tap columns_of(RingBuffer& buffer, int64_t width, int64_t first, int64_t length) {
  return {&buffer, length, [=](int64_t row) { return row * width + first; }};
}

// All of a buffer that is closed.
inline Tap whole_of(RingBuffer& buffer) {
  return {&buffer, 0, [](int64_t /*row*/) { return 0; },
          [&buffer](int64_t /*row*/) { return buffer.size(); }};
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

// With a last row that is not whole.
inline Count count_covering(const RingBuffer& buffer, int64_t width) {
  return {&buffer, [=](int64_t size) { return (size + width - 1) / width; }};
}

// One, once the buffer is closed.
inline Count count_at_end(const RingBuffer& buffer) {
  return {&buffer, [&buffer](int64_t /*size*/) { return buffer.is_closed() ? 1 : 0; }};
}

// One for each float, but no more than `limit` has.
inline Count count_up_to(const RingBuffer& buffer, const RingBuffer& limit) {
  return {&buffer, [&limit](int64_t size) { return std::min(size, limit.size()); }};
}

inline Count operator*(Count count, int64_t factor) {
  return {count.buffer,
          [=, of = std::move(count.of_size)](int64_t size) { return of(size) * factor; }};
}

}  // namespace spectrail
