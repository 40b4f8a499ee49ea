#include "client/dataset/models/statistics_file.h"

#include <algorithm>
#include <cmath>

#include "kernels/support/error.h"

namespace spectrail::dataset {

std::vector<std::string> features_in(const NpzReader& file) {
  constexpr std::string_view kEnding = ".mean";
  std::vector<std::string> features;
  for (const std::string& name : file.names()) {
    if (name.ends_with(kEnding)) features.push_back(name.substr(0, name.size() - kEnding.size()));
  }
  std::ranges::sort(features);
  return features;
}

std::vector<v1::Statistics> read_statistics(const std::filesystem::path& path) {
  const NpzReader file(path);
  std::vector<v1::Statistics> all;
  for (const std::string& feature : features_in(file)) {
    v1::Statistics& statistics = all.emplace_back();
    statistics.set_feature(feature);
    NpyReader mean = file.open(feature + ".mean");
    const int64_t width = mean.element_count();
    for (const double value : mean.read_floats<double>(width)) statistics.add_mean(value);
    for (const double variance : file.open(feature + ".variance").read_floats<double>(width))
      statistics.add_deviation(std::sqrt(std::max(variance, 0.0)));
  }
  require(!all.empty(), "{} is not the statistics.npz of a job", path.string());
  return all;
}

}  // namespace spectrail::dataset
