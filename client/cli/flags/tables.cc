#include "client/cli/flags/tables.h"

#include "client/cli/flags/lists.h"
#include "client/dataset/files/npy.h"

namespace spectrail::cli {
namespace {

dataset::NpyReader open_table(std::string_view path, size_t axes, std::string_view shape) {
  dataset::NpyReader array = dataset::open_npy(path);
  require(array.shape().size() == axes && !array.is_complex() && array.element_count() > 0,
          "{} must be a real array of shape {}", path, shape);
  return array;
}

}  // namespace

Table read_table(std::string_view path, size_t axes, std::string_view shape) {
  dataset::NpyReader array = open_table(path, axes, shape);
  return {array.read_floats(array.element_count()), array.shape().back()};
}

std::vector<std::pair<double, double>> read_pairs(std::string_view text, std::string_view form) {
  std::vector<std::pair<double, double>> pairs;
  if (text.ends_with(".npy")) {
    dataset::NpyReader array = open_table(text, 2, "(points, 2)");
    require(array.shape().back() == 2, "{} must have two columns, for {}", text, form);
    const std::vector<double> values = array.read_floats<double>(array.element_count());
    for (size_t i = 0; i < values.size(); i += 2) pairs.emplace_back(values[i], values[i + 1]);
    return pairs;
  }
  for (const std::string_view point : split(text, ',')) {
    const std::vector<double> pair = parse_numbers(point, ':');
    require(pair.size() == 2, "{} is not {}", quote(point), form);
    pairs.emplace_back(pair[0], pair[1]);
  }
  return pairs;
}

}  // namespace spectrail::cli
