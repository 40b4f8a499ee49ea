// What the coder of packets has learnt of each kind of value.
#pragma once

#include <array>

#include "kernels/formulas/compact.h"
#include "kernels/ops/sines/compact/arithmetic_coder.h"

namespace spectrail {

// A value's model is chosen by the length in bits of others that are known by then.
inline constexpr int kSizes = 6;
template <class Model>
using BySize = std::array<Model, kSizes>;

struct ColumnModels {
  BySize<BySize<BitModel>> goes_on;
  BitModel starts;
  BitModel resumes;
  BySize<NumberModel> span;
  std::array<NumberModel, 2> pause;
  std::array<NumberModel, 2> first_level;
  BySize<NumberModel> first_frequency;
  BySize<BySize<NumberModel>> level;
  BySize<BySize<NumberModel>> frequency;
  BySize<BySize<NumberModel>> phase;
};

struct MdctModels {
  std::array<BitModel, 2> has_values;
  std::array<std::array<BitModel, 2>, kMdctBands> has_band;
  std::array<NumberModel, 2> step;
  std::array<BySize<NumberModel>, 2> value;
};

struct PacketModels {
  NumberModel unit;
  ColumnModels partials;
  ColumnModels noise;
  BySize<NumberModel> transientness;
  BySize<NumberModel> gate;
  MdctModels mdct;
};

}  // namespace spectrail
