#pragma once

#include <map>
#include <string_view>

#include "kernels/formulas/maps/partials.h"
#include "kernels/ops/flow/ring_buffer.h"
#include "kernels/ops/sines/model.h"

namespace spectrail {

// Where each field lies in one channel's block: a frame, with the hop of samples that follows it.
class BlockLayout {
 public:
  explicit BlockLayout(const SinesModel& model) {
    for (const SinesField& field : fields_of(model)) {
      places_[field.name] = {width_, field.block_floats(model.hop)};
      width_ += field.block_floats(model.hop);
      if (!field.is_sound) frame_floats_ = width_;
    }
  }

  int64_t width() const { return width_; }
  // Those before the samples.
  int64_t frame_floats() const { return frame_floats_; }

  // -1 for one that the model lacks.
  int64_t offset(std::string_view field) const {
    return places_.contains(field) ? places_.at(field).offset : -1;
  }

  maps::BlockFields fields() const {
    return {places_.at("frequency").length, offset("track"), offset("frequency"), offset("phase"),
            offset("gate")};
  }

  // It reaches to the same field of the block that lies `ahead`.
  Tap tap(RingBuffer& blocks, std::string_view field, int64_t ahead = 0) const {
    const Place place = places_.at(field);
    return {&blocks, place.length + ahead * width_,
            [=, width = width_](int64_t block) { return block * width + place.offset; }};
  }

 private:
  struct Place {
    int64_t offset;
    int64_t length;
  };

  std::map<std::string_view, Place> places_;
  int64_t width_ = 0;
  int64_t frame_floats_ = 0;
};

}  // namespace spectrail
