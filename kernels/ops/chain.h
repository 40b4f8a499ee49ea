#pragma once

#include <functional>
#include <memory>

#include "kernels/ops/operation.h"
#include "kernels/ops/results.h"

namespace spectrail {

using OperationMaker = std::function<std::unique_ptr<Operation>(Results&)>;

// The second operation takes the one array of the first, whose warnings are passed on. The results
// must outlive the chain.
std::unique_ptr<Operation> make_chain(const OperationMaker& first, const OperationMaker& second,
                                      Results& results);

}  // namespace spectrail
