// The type of a JSON value, as JSON: null, "boolean", "integer", "real" or "string"; [TYPE] for a
// list; or an object of types. Where values differ in kind, the type is "string", and those that
// are no strings are stored as their JSON.
#pragma once

#include "client/dataset/inputs/manifests/json.h"

namespace spectrail::dataset {

// So that it holds this value too.
void widen_type(Json& type, const Json& value);

}  // namespace spectrail::dataset
