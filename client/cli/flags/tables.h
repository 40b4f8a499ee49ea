// Flags' values that may be .npy files. Everything here throws Error.
#pragma once

#include <cstdint>
#include <string_view>
#include <utility>
#include <vector>

namespace spectrail::cli {

struct Table {
  std::vector<float> values;
  int64_t columns;
};

// `shape` is for the message.
Table read_table(std::string_view path, size_t axes, std::string_view shape);

// From "A:B,A:B,...", or from an .npy file with two columns. `form` names them, as "HZ:DB" does.
std::vector<std::pair<double, double>> read_pairs(std::string_view text, std::string_view form);

}  // namespace spectrail::cli
