// The table of features, and the operations that compute them.
#pragma once

#include <functional>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "kernels/design/band_spec.h"
#include "kernels/ops/envelopes.h"
#include "kernels/ops/formants.h"
#include "kernels/ops/front_end/whole_arrays.h"
#include "kernels/ops/operation.h"
#include "kernels/ops/pitch/pitch.h"
#include "kernels/ops/pitch/voices.h"
#include "kernels/ops/results.h"
#include "kernels/ops/sines/spec.h"
#include "kernels/ops/spectral/constant_q.h"
#include "kernels/ops/spectral/descriptors.h"
#include "kernels/ops/spectral/presets.h"
#include "kernels/ops/spool.h"

namespace spectrail {

// An array that follows from the clip's length alone, such as a model's attention mask.
struct CountArray {
  ArrayInfo array;
  std::function<Counts(const Lengths&)> count;
};

struct AnalysisSpec {
  std::vector<std::string> features;
  SpectralSpec spectral;
  BandSpec bands;
  PartialSpec partials;
  PitchSpec pitch;
  EnvelopeSpec envelope;
  bool float16 = false;                            // for the features that are one real array
  std::map<std::string, std::string> array_names;  // that replace features' own
  std::vector<CountArray> count_arrays;
  ConstantQSpec constant_q;
  DescriptorSpec descriptors;
  FormantSpec formants;
  VoiceSpec voices;

  // Throws Error for what no audio could make right.
  void check() const;
  // Throws Error if a feature is a model, and not one array.
  void require_arrays(std::string_view purpose) const;
};

std::vector<std::string> feature_names();

// Emits each feature once. The flows have samples at `sample_rate_hz`.
void emit_features(Flows& flows, Channels channels, const AnalysisSpec& spec, int sample_rate_hz,
                   const SpoolFactory& make_spool = {});

// The same from interleaved samples, in one operation. The results must outlive it.
Operations make_analysis_operations(const AnalysisSpec& spec, int sample_rate_hz, Channels channels,
                                    Results& results, const SpoolFactory& make_spool = {});

}  // namespace spectrail
