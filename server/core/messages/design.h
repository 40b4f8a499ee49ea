#pragma once

#include "spectrail/v1/design.pb.h"

namespace spectrail::core {

// It may take seconds. Throws Error for a bad request.
v1::DesignResponse design(const v1::DesignRequest& request);

}  // namespace spectrail::core
