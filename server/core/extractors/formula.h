// The formulas of extractors.jsonc: Python's arithmetic, comparisons, `and`, `or`, `not` and
// `A if B else C`, with ceil, floor, round, log, pow, min, max and power_of_two.
#pragma once

#include <functional>
#include <nlohmann/json.hpp>
#include <string>
#include <vector>

namespace spectrail::core {

using Json = nlohmann::ordered_json;
using LookUp = std::function<Json(const std::string& name)>;

// A value that is no formula stays as it is. Throws Error if a name's value is of the wrong kind.
Json evaluate(const Json& value, const LookUp& look_up);

// All that it may look up.
std::vector<std::string> names_in(const Json& value);

// As Python has it.
bool is_true(const Json& value);

}  // namespace spectrail::core
