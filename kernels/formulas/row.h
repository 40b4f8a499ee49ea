// What a kernel sees of the streams in its batch.
#pragma once

#include <cstdint>

#include "kernels/formulas/dot.h"
#include "kernels/formulas/elementary.h"

namespace spectrail {

// The stretch of a buffer that a run reads, in the back end's memory.
struct View {
  const float* data;
  int64_t position;  // of data[0] in its buffer
  int64_t step;      // from the first row's start to the second's
  int64_t length;    // of the first row
};

// Consecutive rows of one channel of one clip.
struct Run {
  int64_t input_offset;  // of views[0], in floats from the batch's input
  int64_t first_row;     // the rows of all earlier runs
  int64_t row_count;     // at least 1
  int64_t first_index;   // of those rows, among all of their stream's
  int64_t length;        // of the clip so far, in a unit that the stage chooses
  const View* views;
  int view_count;
};

struct Row {
  SPECTRAIL_HOST_DEVICE Row(const Run& run, int64_t row_in_run)
      : index(run.first_index + row_in_run),
        length(run.length),
        view_count(run.view_count),
        views(run.views),
        in_run(row_in_run) {}

  // Where this row starts in an input whose rows lie evenly.
  SPECTRAIL_HOST_DEVICE const float* operator[](int view) const {
    return views[view].data + in_run * views[view].step;
  }
  // For any input. The position must lie in what the row's tap asks for.
  SPECTRAIL_HOST_DEVICE const float* at(int view, int64_t position) const {
    return views[view].data + (position - views[view].position);
  }

  int64_t index;
  int64_t length;
  int view_count;
  const View* views;
  int64_t in_run;
};

// Buffers hold words of 32 bits. Integers, doubles and structs travel in them bit for bit.
template <class T>
inline constexpr int64_t kWordsOf = sizeof(T) / sizeof(float);

template <class T>
SPECTRAIL_HOST_DEVICE T load(const float* words) {
  float copy[kWordsOf<T>];
  for (int i = 0; i < kWordsOf<T>; ++i) copy[i] = words[i];
  T value;
  memcpy(static_cast<void*>(&value), copy, sizeof value);
  return value;
}

template <class T>
SPECTRAIL_HOST_DEVICE void store(float* words, const T& value) {
  float copy[kWordsOf<T>];
  memcpy(copy, &value, sizeof value);
  for (int i = 0; i < kWordsOf<T>; ++i) words[i] = copy[i];
}

// The threads that share a row: a warp on a GPU, and on the CPU this one. All of them must call
// each method.
struct OneLane {
  static constexpr int kCount = 1;

  static int index() { return 0; }

  // The visits must not depend on one another. A lane always gets the same values of i.
  template <class Visit>
  static void each(int64_t count, Visit visit) {
#ifndef __CUDACC__
#pragma GCC ivdep
#endif
    for (int i = 0; i < static_cast<int>(count); ++i) visit(i);
  }

  template <class T>
  static T sum(T own) {
    return own;
  }
  // Of term(0) to term(count - 1), which the lanes share.
  template <class Term>
  static float sum_of(int count, Term term) {
    return sum_in_parts(count, term);
  }
  template <class T>
  static T max(T own) {
    return own;
  }
  // Adds the lanes that are chosen to `total`, and gives its value up to this lane.
  static int count_up(bool is_chosen, int& total) { return total += is_chosen ? 1 : 0; }
  // What any lane has written, all may then read.
  static void sync() {}
};

inline constexpr int kMaxRowLanes = 32;

}  // namespace spectrail
