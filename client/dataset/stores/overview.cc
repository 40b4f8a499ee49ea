#include "client/dataset/stores/overview.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <unordered_map>

#include "client/dataset/files/remote_file.h"
#include "client/dataset/inputs/manifests/json.h"
#include "client/dataset/jobs/failure_causes.h"
#include "client/dataset/support/text.h"
#include "client/dataset/support/urls.h"
#include "kernels/support/error.h"

namespace spectrail::dataset {
namespace {

constexpr double kMostlySilentShare = 0.9;
constexpr double kAudiblyClippedShare = 0.001;
// Of half the rate. Doubling a rate leaves 0.5, and MP3's own filter over 0.7.
constexpr double kNarrowBandShare = 0.6;
constexpr size_t kShownOutliers = 5;
constexpr size_t kShownFormats = 10;

std::vector<std::string> index_files_in(const std::string& folder) {
  std::vector<std::string> paths;
  const auto consider = [&](const std::string& name) {
    if (name.starts_with("index") && name.ends_with(".jsonl") &&
        name.find('/') == std::string::npos)
      paths.push_back(std::filesystem::path(folder) / name);
  };
  if (is_s3_url(folder)) {
    http().list(std::filesystem::path(folder) / "index",
                [&](const std::string& rest, const auto&) { consider("index" + rest); });
  } else if (std::error_code unknown; std::filesystem::is_directory(folder, unknown)) {
    for (const auto& entry : std::filesystem::directory_iterator(folder))
      consider(entry.path().filename());
  }
  require(!paths.empty(), "{} has no index.jsonl, which `extract` writes when a run ends",
          public_path(folder));
  std::ranges::sort(paths);
  return paths;
}

std::string time_in_words(double seconds) {
  return fmt::format("{:.2f} h", seconds / 3600) +
         (seconds < 3600 ? fmt::format(" ({:.1f} s)", seconds) : "");
}

// Keeps the worst few.
class Outliers {
 public:
  explicit Outliers(std::string title) : title_(std::move(title)) {}

  void add(double badness, std::string line) {
    ++count_;
    worst_.emplace(badness, std::move(line));
    if (worst_.size() > kShownOutliers) worst_.erase(std::prev(worst_.end()));
  }

  std::string text() const {
    std::string text = fmt::format("{:>7} {}\n", count_, title_);
    for (const auto& [badness, line] : worst_)
      text += fmt::format("{:10}{}\n", "", printable(line));
    return text;
  }

 private:
  std::string title_;
  int64_t count_ = 0;
  std::multimap<double, std::string, std::greater<>> worst_;
};

class IndexTotals {
 public:
  void add(const Json& row) {
    const std::string name =
        row.value("name", row.value("source", "") +
                              (row.contains("member") ? ": " + row.value("member", "") : ""));
    if (row.at("status") != "done") {
      ++failed_count_;
      causes_.add(name, row.at("error").get<std::string>());
      return;
    }
    const double seconds = row.at("duration_s");
    all_.add(seconds);
    durations_.add(seconds);
    if (!row.at("warnings").empty())
      warned_.add(0, name + ": " + row["warnings"][0].get<std::string>());
    if (row.contains("fingerprint")) {
      add_profile(row, name, seconds);
    } else {
      ++unmeasured_count_;
    }
  }

  Overview overview() const {
    std::string text = fmt::format("{} done, {} failed: {}\n", all_.count, failed_count_,
                                   time_in_words(all_.seconds));
    if (unmeasured_count_ > 0)
      text += fmt::format("{} of them were made by an earlier release, and have no figures\n",
                          unmeasured_count_);
    if (failed_count_ > 0) text += "\nFailures\n" + causes_.text();
    std::vector<std::pair<std::string, Amount>> formats(formats_.begin(), formats_.end());
    std::ranges::stable_sort(formats, std::greater(),
                             [](const auto& format) { return format.second.seconds; });
    text += "\nFormats\n";
    for (const auto& [format, amount] :
         std::span(formats).first(std::min(formats.size(), kShownFormats)))
      text += fmt::format("{:>7} {}: {}\n", amount.count, printable(format),
                          time_in_words(amount.seconds));
    if (formats.size() > kShownFormats)
      text += fmt::format("{:8}and {} more\n", "", formats.size() - kShownFormats);
    text += "\nOutliers\n";
    for (const Outliers* const kind : {&silent_, &clipped_, &upsampled_, &duplicates_, &warned_})
      text += kind->text();
    return {text, {durations_, peaks_, silences_, bandwidths_}};
  }

 private:
  struct Amount {
    void add(double more_s) {
      ++count;
      seconds += more_s;
    }

    int64_t count = 0;
    double seconds = 0;
  };

  void add_profile(const Json& row, const std::string& name, double seconds) {
    const int rate_hz = row.at("source_sample_rate_hz");
    formats_[fmt::format("{}, {} Hz, {} channel(s)", row.at("codec").get<std::string>(), rate_hz,
                         row.at("source_channel_count").get<int>())]
        .add(seconds);
    const double peak = row.at("peak");
    const double silent = row.at("silent_share");
    const double clipped = row.at("clipped_share");
    peaks_.add(20 * std::log10(peak + 1e-30));
    silences_.add(100 * silent);
    if (silent >= kMostlySilentShare)
      silent_.add(silent, fmt::format("{}: {:.0f}% silence", name, 100 * silent));
    if (clipped >= kAudiblyClippedShare)
      clipped_.add(clipped, fmt::format("{}: {:.2f}% of its samples", name, 100 * clipped));
    if (row.at("bandwidth_hz").is_number()) {
      const double bandwidth_hz = row["bandwidth_hz"];
      bandwidths_.add(bandwidth_hz / 1000);
      if (const double share = 2 * bandwidth_hz / rate_hz; share <= kNarrowBandShare)
        upsampled_.add(-share, fmt::format("{}: sound up to {:.0f} Hz, at a rate of {} Hz", name,
                                           bandwidth_hz, rate_hz));
    }
    const auto [first, is_new] =
        names_by_fingerprint_.try_emplace(std::hash<std::string>()(row["fingerprint"]), name);
    if (!is_new) duplicates_.add(seconds, fmt::format("{}: the same as {}", name, first->second));
  }

  Amount all_;
  int64_t failed_count_ = 0;
  int64_t unmeasured_count_ = 0;
  FailureCauses causes_;
  std::map<std::string, Amount> formats_;
  std::unordered_map<size_t, std::string> names_by_fingerprint_;
  Outliers silent_{"silent"};
  Outliers clipped_{"clipped"};
  Outliers upsampled_{"upsampled, or narrow in band"};
  Outliers duplicates_{"exact duplicates"};
  Outliers warned_{"with warnings"};
  Histogram durations_{"Duration (s)", 0.1, 10'000, true};
  Histogram peaks_{"Peak (dB)", -60, 4};
  Histogram silences_{"Silence (%)", 0, 100};
  Histogram bandwidths_{"Bandwidth (kHz)", 0, 24};
};

}  // namespace

void Histogram::add(double value) {
  const double share = is_logarithmic ? std::log(std::max(value, min) / min) / std::log(max / min)
                                      : (value - min) / (max - min);
  const auto bin_count = static_cast<double>(counts.size());
  ++counts[share > 0 ? static_cast<size_t>(std::min(share * bin_count, bin_count - 1)) : 0];
}

double Histogram::edge(size_t bin) const {
  const double share = static_cast<double>(bin) / static_cast<double>(counts.size());
  return is_logarithmic ? min * std::pow(max / min, share) : min + share * (max - min);
}

Overview read_overview(const std::string& folder) {
  IndexTotals totals;
  for (const std::string& path : index_files_in(folder)) {
    for (Lines lines(path, ""); const std::string* const line = lines.peek(); lines.take()) {
      try {
        totals.add(Json::parse(*line));
      } catch (const Json::exception& error) {
        reject("line {} of {} is not as Spectrail wrote it: {:.200}", lines.number(), path,
               error.what());
      }
    }
  }
  return totals.overview();
}

}  // namespace spectrail::dataset
