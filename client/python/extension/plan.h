#pragma once

#include "client/python/extension/python.h"
#include "server/core/limits.h"
#include "server/core/plan.h"

namespace spectrail::python {

struct Plan {
  core::Plan plan;
  core::Limits limits;
};

}  // namespace spectrail::python
