#pragma once

#include <google/protobuf/message.h>

#include "server/core/extractors/formula.h"

namespace spectrail::core {

// Sets the fields that a JSON object names, to its values or those of its formulas. An enum takes
// its word, as on the command line. Throws Error for a value that its field cannot take.
void set_options(const Json& options, const LookUp& look_up, google::protobuf::Message& message);

}  // namespace spectrail::core
