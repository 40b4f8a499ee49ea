// What an output folder's index says of its dataset.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace spectrail::dataset {

struct Histogram {
  // Values beyond its ends count in the first or the last bin.
  void add(double value);
  // The lower edge of that bin.
  double edge(size_t bin) const;

  std::string label;
  double min = 0;
  double max = 1;
  bool is_logarithmic = false;
  std::vector<int64_t> counts = std::vector<int64_t>(96);
};

struct Overview {
  std::string text;
  std::vector<Histogram> histograms;
};

// Of a folder or an s3:// URL, with all of its shards. Throws Error or std::system_error.
Overview read_overview(const std::string& folder);

}  // namespace spectrail::dataset
