#include "client/dataset/stores/statistics.h"

#include <algorithm>
#include <array>
#include <map>

#include "client/dataset/files/npz.h"
#include "client/dataset/models/statistics_file.h"
#include "kernels/formulas/float16.h"
#include "kernels/support/error.h"

namespace spectrail::dataset {
namespace {

struct Moments {
  // By the difference of the means, which does not lose a small variance to a large mean.
  void join(const Moments& other, const std::string& feature) {
    if (other.count == 0) return;
    if (count == 0) {
      *this = other;
      return;
    }
    require(mean.size() == other.mean.size(),
            "{} has {} columns for some inputs and {} for others, so it has no mean", feature,
            mean.size(), other.mean.size());
    count += other.count;
    const double share = static_cast<double>(other.count) / static_cast<double>(count);
    for (size_t c = 0; c < mean.size(); ++c) {
      const double step = other.mean[c] - mean[c];
      mean[c] += share * step;
      variance[c] = (1 - share) * (variance[c] + share * step * step) + share * other.variance[c];
    }
  }

  int64_t count = 0;
  std::vector<double> mean;
  std::vector<double> variance;
};

using MomentsByFeature = std::map<std::string, Moments>;

Moments moments_of(std::span<const float> values, size_t width) {
  Moments moments{static_cast<int64_t>(values.size() / width), std::vector<double>(width),
                  std::vector<double>(width)};
  // About the first row, so that a constant column gives exactly 0.
  for (size_t row = 0; row < values.size(); row += width) {
    for (size_t c = 0; c < width; ++c) {
      const double deviation = double{values[row + c]} - values[c];
      moments.mean[c] += deviation;
      moments.variance[c] += deviation * deviation;
    }
  }
  for (size_t c = 0; c < width; ++c) {
    const double shift = moments.mean[c] / static_cast<double>(moments.count);
    moments.mean[c] = values[c] + shift;
    moments.variance[c] = moments.variance[c] / static_cast<double>(moments.count) - shift * shift;
  }
  return moments;
}

std::vector<float> read_values(const Spool& file, int64_t offset, int64_t count, int value_bytes) {
  std::vector<float> values(count);
  std::vector<uint16_t> halves(value_bytes == 2 ? count : 0);
  file.read(offset, value_bytes == 2 ? std::as_writable_bytes(std::span(halves))
                                     : std::as_writable_bytes(std::span(values)));
  std::ranges::transform(halves, values.begin(), [](uint16_t half) { return from_float16(half); });
  return values;
}

void add_output(const Spool& file, int64_t end, const journal::Output& output, Moments& moments) {
  constexpr int64_t kValuesAtOnce = 1 << 16;
  const auto& shape = output.arrays(0).shape();
  int64_t left = 1;
  for (const int64_t length : shape) left *= length;
  // Their last axis, if they have two, is that of the channels.
  constexpr std::array kScalars{"waveform", "transientness", "centroid", "bandwidth",
                                "rolloff",  "flatness",      "rms",      "onset-strength"};
  const bool is_one_column =
      shape.size() == 1 || std::ranges::any_of(kScalars, [&](const char* name) {
        return output.feature().starts_with(name);
      });
  const int64_t width = is_one_column ? 1 : shape[shape.size() - 1];
  while (left > 0) {
    const int64_t count = std::min(left, (kValuesAtOnce / width + 1) * width);
    const std::vector<float> values =
        read_values(file, end - left * output.value_bytes(), count, output.value_bytes());
    moments.join(moments_of(values, width), output.feature());
    left -= count;
  }
}

void save_moments(const MomentsByFeature& all, const std::filesystem::path& path,
                  const OutputFolder& folder) {
  TemporaryFile temporary(*folder.temporaries);
  NpzWriter file(temporary);
  file.add_integer("format_version", 1);
  for (const auto& [feature, moments] : all) {
    file.add_integer(feature + ".count", moments.count);
    file.add_doubles(feature + ".mean", moments.mean);
    file.add_doubles(feature + ".variance", moments.variance);
  }
  file.finish();
  folder.publish(temporary, path, true);
}

void join_saved(const std::filesystem::path& path, MomentsByFeature& all) {
  const NpzReader file(path);
  for (const std::string& feature : features_in(file)) {
    NpyReader mean = file.open(feature + ".mean");
    const int64_t width = mean.element_count();
    all[feature].join(
        {file.open(feature + ".count").read_integer(), mean.read_floats<double>(width),
         file.open(feature + ".variance").read_floats<double>(width)},
        feature);
  }
}

}  // namespace

void write_statistics(const OutputFolder& folder, const Store& store) {
  const Layout& layout = folder.layout;
  MomentsByFeature all;
  store.read_outputs([&](const Record& record, const journal::Output& output, const Spool& file) {
    if (output.value_bytes() == 0 || output.is_whole()) return;
    const int64_t end =
        extent_of(record, output).offset() + output.offset_in_extent() + output.byte_count();
    try {
      require(end <= file.size(), "its file is cut short");
      add_output(file, end, output, all[output.feature()]);
    } catch (const Error& error) {
      reject("no statistics, because of {}: {}", record.name(), error.what());
    }
  });
  save_moments(all, layout.statistics(), folder);
  if (layout.shard.count == 1) return;

  all.clear();
  folder.destination->look_again();
  for (Layout other{layout.folder, {0, layout.shard.count}}; other.shard.index < other.shard.count;
       ++other.shard.index) {
    if (!folder.destination->size_of(other.statistics())) return;
    folder.destination->fetch(other.statistics());
    join_saved(other.statistics(), all);
  }
  save_moments(all, Layout{layout.folder}.statistics(), folder);
}

void remove_statistics(const Layout& layout, Destination& destination) {
  destination.remove(layout.statistics());
  destination.remove(Layout{layout.folder}.statistics());
}

}  // namespace spectrail::dataset
