#pragma once

#include <optional>

#include "kernels/ops/front_end/spec.h"
#include "kernels/ops/spectral/params.h"

namespace spectrail {

enum class Preset {
  kNone,
  kLibrosa,
  kTorchaudio,
  kWhisper,
  kKaldi,
  kNemo,
  kLhotse,
  kWenet,
  kHifigan,
  kBigvgan,
  kVocos
};

// A preset and the caller's changes to it, before the audio's own rate is known.
struct SpectralSpec {
  explicit SpectralSpec(Preset from = Preset::kNone);

  // Fills in what was left open, and validates the result.
  SpectralParams resolve(int source_rate_hz) const;

  // Throws Error for what no audio could make right.
  void check() const;

  // Throws Error unless the features are plain frames of the sound, as `purpose` needs them.
  void require_plain(std::string_view purpose) const;

  Preset preset;
  // A rate of 0 keeps the audio's. Sizes of 0 follow from the others, by the preset's rule.
  SpectralParams params;
  // These replace the ones in `params`, which may otherwise be adapted to the window.
  std::optional<Alignment> alignment;
  std::optional<Padding> padding;
  bool two_sided = false;  // of the STFT
  ClipSpec clip;
  FrameSpec frames;
};

}  // namespace spectrail
