#pragma once

#include <cstddef>
#include <cstdint>

#include "kernels/ops/operation.h"
#include "server/core/event.h"
#include "server/core/limits.h"

namespace spectrail::core {

// Holds one job to the limits. Each method throws Error once the job has passed one.
class Quota {
 public:
  explicit Quota(const Limits& limits) : limits_(&limits) {}

  const Limits& limits() const { return *limits_; }

  void check_header(const Header& header) const;
  void check_duration(double seconds) const;
  void check_claimed_duration(double seconds) const;
  void check_rounds(int rounds) const;
  // Before a step that cannot be cut short.
  void check_step(const Step& step) const;

  // `spooled_bytes` is the part of all so far that must be kept until the end.
  void add_upload(size_t bytes, int64_t spooled_bytes);
  void add_output(size_t bytes, double input_s);
  void add_work(double seconds);

 private:
  void check_work(double seconds) const;

  const Limits* limits_;
  double upload_bytes_ = 0;
  double output_bytes_ = 0;
  double work_s_ = 0;
};

}  // namespace spectrail::core
