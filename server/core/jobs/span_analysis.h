// A long file, cut into spans that can be worked on in any order. Together they give the same bits
// as the whole.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "kernels/ops/operation.h"
#include "kernels/ops/results.h"
#include "server/audio/converter.h"
#include "server/audio/source.h"

namespace spectrail::core {

struct Span {
  std::vector<Block> rows;     // if the operation has a SpanPlan
  std::vector<float> samples;  // otherwise: decoded, mixed and resampled
  int64_t end_sample = 0;      // at the rate that is analysed
  bool is_last = false;
  audio::DamageLog damage;
  audio::MixMeter mix;
  std::optional<audio::ProfileSums> profile;
};

class SpanAnalysis {
 public:
  // Nothing if the file is short, or if it cannot be decoded and resampled from the middle.
  static std::optional<SpanAnalysis> plan(const audio::Source& source, audio::ChannelChoice choice,
                                          int sample_rate_hz, const Operation& operation,
                                          bool profiles_source);

  int sample_rate_hz() const { return sample_rate_hz_; }

  // Thread-safe. Those after the last one are of no use.
  Span compute(int64_t index, Backend& backend) const;

 private:
  SpanAnalysis() = default;

  audio::StoredSound sound_;
  audio::ChannelChoice choice_;
  int sample_rate_hz_ = 0;
  bool profiles_source_ = false;
  std::optional<SpanPlan> frames_;
  // In samples at that rate. A span reads its margins too, for the frames that reach into them.
  int64_t length_ = 0;
  int64_t margin_ = 0;
};

}  // namespace spectrail::core
