#pragma once

#include <nanobind/ndarray.h>

#include <optional>
#include <vector>

#include "client/python/extension/python.h"
#include "server/core/event.h"

namespace spectrail::python {

nb::dlpack::dtype dtype_of(DataType type);

// Joins a stream's events into whole arrays.
class Answer {
 public:
  // Needs no GIL. `progress` is the share of the input that has been read, if that is known.
  void add(std::vector<core::Event> events, std::optional<double> progress);

  size_t size_bytes() const;

  // All since the last call, as the fields of spectrail.results.Answer. NumPy takes over the
  // arrays' memory.
  nb::tuple take();

 private:
  void add(Block& block, std::optional<double> progress);

  std::vector<Block> arrays_;
  int sample_rate_hz_ = 0;
  size_t general_warning_count_ = 0;
  bool is_first_ = true;
  std::optional<core::Summary> summary_;
};

}  // namespace spectrail::python
