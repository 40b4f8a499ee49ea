#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "kernels/ops/channels.h"
#include "kernels/support/options.h"

namespace spectrail {

// Each has what the one before has, and more.
enum class SinesKind : uint8_t { kPeaks, kSines, kSinesNoise, kSinesNoiseTransients };
inline constexpr std::array<std::string_view, 4> kSinesKindNames{"peaks", "sines", "sn", "snt"};

enum class NoiseShape {
  kBark,    // level between edges
  kLinear,  // straight lines of power between points
};

inline constexpr int kMaxNoisePoints = option::partial::kNoisePointCount.max;

enum class SinesPart { kSines, kNoise, kTransients, kResidual };

struct Rendering {
  std::vector<SinesPart> parts;  // if empty, all that the model has but the residual
  bool by_inverse_fft = false;
  bool ignore_phases = false;
  uint64_t seed = 0;
};

// All that it takes to turn partials, noise and transients back into sound. Frame i is centred on
// sample i * hop.
struct SinesModel {
  bool has_tracks() const { return kind >= SinesKind::kSines; }
  bool has_noise() const { return kind >= SinesKind::kSinesNoise; }
  bool has_transients() const { return kind == SinesKind::kSinesNoiseTransients; }
  int noise_band_count() const {
    return static_cast<int>(noise_hz.size()) - (noise_shape == NoiseShape::kBark ? 1 : 0);
  }
  double hop_s() const { return static_cast<double>(hop) / sample_rate_hz; }

  std::string_view name() const { return kSinesKindNames[static_cast<size_t>(kind)]; }
  // As in "sn.frequency".
  std::string array_name(std::string_view field) const {
    return std::string(name()).append(".").append(field);
  }

  SinesKind kind = SinesKind::kSines;
  int sample_rate_hz = 0;
  int hop = 0;
  int slot_count = 0;
  Channels channels;
  std::optional<int64_t> sample_count;  // if unknown, up to the last frame's centre
  bool has_phase = true;
  bool has_chirp = false;
  bool has_residual = false;
  NoiseShape noise_shape = NoiseShape::kBark;
  std::vector<double> noise_hz;  // the edges or the points
  Rendering rendering;
  bool is_compact = false;  // its arrays then travel and are stored as one, "code"
};

// One of a model's arrays.
struct SinesField {
  std::string_view name;
  int width;      // of a frame; 0 for one value with no axis
  bool is_sound;  // it has a value for each sample instead

  int block_floats(int hop) const { return is_sound ? hop : width + (width == 0 ? 1 : 0); }
};

// In the order in which synthesis takes them.
std::vector<SinesField> fields_of(const SinesModel& model);

// Throws Error for a model that is not consistent.
void validate(const SinesModel& model);

bool renders(const SinesModel& model, SinesPart part);

}  // namespace spectrail
