#pragma once

#include <functional>

#include "kernels/ops/flow/flow.h"
#include "kernels/ops/front_end/spec.h"

namespace spectrail {

// A sound, as a ClipSpec makes it.
class Clip {
 public:
  Clip(Flows& source, const ClipSpec& spec, int sample_rate_hz, const SpoolFactory& make_spool);

  const RingBuffer& source() const { return *source_; }

  // With all its padding.
  Flows& flows();

  // Less as many whole hops of the silence at its end as leave `kept_silence` samples of that.
  Flows shortened(int hop, int64_t kept_silence);

 private:
  ClipSpec padding_;  // that is still to come
  const RingBuffer* source_;
  Flows sound_;
  Flows padded_;
};

// Adds a warning to the report, or throws, for a clip that was cut. `unit` is plural.
void note_cut(IfLonger rule, int64_t count, int64_t kept_count, std::string_view unit,
              Report& report);

}  // namespace spectrail
