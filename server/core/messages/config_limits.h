#pragma once

#include <google/protobuf/message.h>

#include "server/core/limits.h"

namespace spectrail::core {

// Throws Error if any field of a config asks for more than a limit allows. Fields are known by
// their names, so a new feature's n_fft is covered too.
void check_limits(const google::protobuf::Message& config, const Limits& limits);

}  // namespace spectrail::core
