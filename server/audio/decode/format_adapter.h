#pragma once

#include <memory>
#include <vector>

#include "server/audio/format.h"
#include "server/audio/resample/resampler.h"

namespace spectrail::audio {

// Keeps a file at its first rate and channels, when its later sound has others.
class FormatAdapter {
 public:
  explicit FormatAdapter(Format wanted) : wanted_(wanted), latest_(wanted) {}

  // Of the samples that it last took.
  Format latest() const { return latest_; }

  // It may hold some back. No samples mark an end, and it then gives those.
  void adapt(Format format, std::vector<float>& samples);

 private:
  Format wanted_;
  Format latest_;
  std::unique_ptr<Resampler> resampler_;
};

}  // namespace spectrail::audio
