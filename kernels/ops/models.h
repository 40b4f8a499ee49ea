// The table of models, and the operations that turn them into sound.
#pragma once

#include <memory>
#include <variant>
#include <vector>

#include "kernels/ops/bands/model.h"
#include "kernels/ops/sines/model.h"
#include "kernels/ops/spectral/griffin_lim.h"
#include "kernels/ops/stretch/spec.h"

namespace spectrail {

using Model = std::variant<StftModel, BandsModel, MagnitudeModel, SinesModel>;

// What goes into a model's operation, and what comes out.
struct ModelInterface {
  // The operation takes blocks, each with a fixed number of rows of every array in turn.
  std::vector<InputArray> arrays;
  int sample_rate_hz;
  Channels channels;
};

// Throws Error for a model that is not consistent. It designs nothing, so it is quick.
ModelInterface interface_of(const Model& model);

// The results must outlive the operation.
std::unique_ptr<Operation> make_synthesis_operation(const Model& model, Results& results);

// Likewise, stretched or transposed. Unless another method is asked for, a model with tracks is
// stretched as a model; any other is stretched as the sound that it gives.
std::unique_ptr<Operation> make_synthesis_operation(const Model& model, const StretchSpec& spec,
                                                    Results& results);

}  // namespace spectrail
