// A compact model's code: packets of kPacketFrames frames, without loss from the rows that the maps
// give. docs/partials.md describes the format.
#pragma once

#include <span>
#include <string>
#include <string_view>

#include "kernels/ops/sines/compact/packet_models.h"
#include "kernels/ops/sines/model.h"

namespace spectrail {

inline constexpr float kGateSteps = 240;
inline constexpr float kTransientnessSteps = 16;

// One channel's row of a packet. It starts with the unit of amplitude.
struct PacketLayout {
  explicit PacketLayout(const SinesModel& model)
      : slots(model.slot_count),
        bands(model.noise_band_count()),
        mdct_frames(model.has_transients() ? model.hop * kPacketFrames / kMdctSize + 1 : 0) {}

  // Of the slots, and then the bands.
  static int64_t column(int index) {
    return 1 + int64_t{index} * kPacketFrames * kWordsOf<Breakpoint>;
  }
  int64_t transientness() const { return column(slots + bands); }
  int64_t gate() const { return transientness() + kPacketFrames; }
  int64_t mdct(int frame) const {
    return gate() + kPacketFrames + int64_t{frame} * kMdctFrameFloats;
  }
  int64_t width() const { return mdct_frames > 0 ? mdct(mdct_frames) : transientness(); }

  int slots;
  int bands;
  int mdct_frames;  // the last is also the next packet's first
};

// For all the packets of one model, in order, since each learns from those before it.
class PacketCoder {
 public:
  explicit PacketCoder(const SinesModel& model);

  // The rows are those of each channel in turn. Their gate and transientness are rounded in place.
  std::string write(std::span<float> rows);

  // Takes a packet from the front, unless it is not yet whole. Throws Error if it is damaged.
  bool read(std::string_view& code, std::span<float> rows);

 private:
  template <class Coder>
  void code_rows(Coder& coder, std::span<float> rows);
  uint32_t checksum(std::string_view bytes) const;

  PacketLayout layout_;
  uint32_t seed_;
  int64_t packet_count_ = 0;
  PacketModels models_;
};

}  // namespace spectrail
