// JSON Lines, an array of objects, or objects keyed by their ids.
#pragma once

#include <nlohmann/json.hpp>

#include "client/dataset/inputs/manifests/rows.h"

namespace spectrail::dataset {

using Json = nlohmann::ordered_json;

// Also takes comments and Python's NaN. Throws Error.
Json parse_json(std::string_view text);

std::vector<Field> fields_of(const Json& object);
// With the members of an audio field such as {"path": ..., "start": ...} as fields of their own.
Row plain_row_of(const Json& object);

// `row_of` may throw Error.
Rows json_rows(Lines& lines, std::function<Row(const Json& object)> row_of);

}  // namespace spectrail::dataset
