// Single JSON values, for lines that are put together as text.
#pragma once

#include <string>
#include <string_view>

namespace spectrail::dataset {

// Bytes that are not UTF-8 become U+FFFD.
std::string json_string(std::string_view text);

// With a point even if it is whole, so that readers give a column one type.
std::string json_real(double value);

}  // namespace spectrail::dataset
