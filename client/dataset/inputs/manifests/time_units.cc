// Seconds, milliseconds or samples: each is tried on the first rows and their files.
#include <algorithm>
#include <array>
#include <cmath>
#include <map>

#include "client/dataset/inputs/manifests/times.h"
#include "client/dataset/support/enum_names.h"
#include "client/dataset/support/stop.h"
#include "kernels/support/error.h"

namespace spectrail::dataset {
namespace {

constexpr size_t kMaxProbedFiles = 4;
// A unit that makes every segment shorter than this is not meant.
constexpr double kLeastLongestS = 0.05;
constexpr double kLengthSlackS = 0.05;
constexpr std::array kUnits{v1::TIME_UNIT_SECONDS, v1::TIME_UNIT_MILLISECONDS,
                            v1::TIME_UNIT_SAMPLES};

// Reads no further into a sound than it is asked about.
class LengthProbe {
 public:
  explicit LengthProbe(const Input& input)
      : file_(open_stored(input.path, input.bytes)), decoder_(audio::open_decoder(*file_)) {}

  int sample_rate_hz() const { return decoder_->format().sample_rate_hz; }

  bool lasts(double seconds) {
    const int64_t count = std::llround(std::min(seconds, 1e9) * sample_rate_hz());
    for (std::vector<float> samples; known_count_ < count && !has_ended_;) {
      const int64_t position = decoder_->seek(count - 1);
      decoder_->read(1 << 14, samples);
      known_count_ = position + std::ssize(samples) / decoder_->format().channel_count;
      has_ended_ = samples.empty();
    }
    return known_count_ >= count;
  }

 private:
  std::shared_ptr<const Spool> file_;
  std::unique_ptr<audio::Decoder> decoder_;
  int64_t known_count_ = 0;
  bool has_ended_ = false;
};

bool is_whole(double value) {
  return value == std::floor(value);
}

double ticks_per_s(v1::TimeUnit unit, double sample_rate_hz) {
  return unit == v1::TIME_UNIT_SAMPLES        ? sample_rate_hz
         : unit == v1::TIME_UNIT_MILLISECONDS ? 1000
                                              : 1;
}

// A duration is in seconds, unless it counts as finely as the starts do.
TimeUnits units_with(v1::TimeUnit unit, std::span<const TimedInput> rows) {
  constexpr double kUsualRateHz = 16000;
  double longest = 0;
  bool are_whole = true;
  for (const TimedInput& row : rows) {
    const double duration = row.times.duration.value_or(Time()).value;
    longest = std::max(longest, duration);
    are_whole = are_whole && is_whole(duration);
  }
  const bool shares_it = unit != v1::TIME_UNIT_NONE &&
                         (are_whole || unit != v1::TIME_UNIT_SAMPLES) &&
                         longest / ticks_per_s(unit, kUsualRateHz) >= 4 * kLeastLongestS;
  return {unit, shares_it ? unit : v1::TIME_UNIT_SECONDS};
}

class Trial {
 public:
  explicit Trial(std::span<const TimedInput> rows) : all_(rows) {
    for (const auto& [input, times] : rows) {
      if (!input.problem.empty() ||
          !(times.needs_unit() || (times.has_ends && times.start.value > 0)))
        continue;
      const std::string file =
          fmt::format("{}:{}", input.path, input.bytes.value_or(ByteRange()).offset);
      try {
        if (probes_.size() < kMaxProbedFiles) probes_.try_emplace(file, input);
      } catch (const std::runtime_error& error) {
        if (concerns_every_input(error)) throw;
        continue;  // the row fails when its turn comes
      }
      if (const auto found = probes_.find(file); found != probes_.end())
        rows_.push_back({&times, &found->second});
    }
  }

  bool is_empty() const { return rows_.empty(); }

  // The times tell where the files came from.
  bool are_cut_already(v1::TimeUnit unit) const {
    const auto is_cut = [&](const Stretch& s, LengthProbe& file) {
      return s.length_s > 2 * kLengthSlackS && file.lasts(s.length_s - kLengthSlackS) &&
             !file.lasts(s.length_s + kLengthSlackS);
    };
    return rows_.size() == probes_.size() && count(unit, is_cut) == rows_.size() &&
           count(unit, [](const Stretch& s, auto&) { return s.start_s > 2 * kLengthSlackS; }) > 0;
  }

  bool matches_durations(v1::TimeUnit unit) const {
    return most(unit, [](const Stretch& s, auto&) {
      const double stated_s = s.times->duration.value_or(Time()).value;
      return s.times->end && stated_s > 0 &&
             std::abs(s.length_s - stated_s) <= 0.011 + 0.01 * stated_s;
    });
  }

  bool is_plausible(v1::TimeUnit unit) const {
    const auto is_fractional = [](const Stretch& s, auto&) {
      return !is_whole(s.times->start.value) || !is_whole(s.times->end.value_or(Time()).value);
    };
    const auto is_long = [](const Stretch& s, auto&) {
      return (s.times->end ? s.length_s : s.start_s) >= kLeastLongestS;
    };
    return unit == v1::TIME_UNIT_SECONDS ||
           (count(unit, is_fractional) == 0 && count(unit, is_long) > 0);
  }

  bool fits_files(v1::TimeUnit unit) const {
    return most(unit, [](const Stretch& s, LengthProbe& file) {
      return file.lasts(s.start_s + s.length_s - 2 * kLengthSlackS);
    });
  }

 private:
  struct Stretch {
    const Times* times;
    double start_s;
    double length_s;  // 0 if it is open
  };

  template <class Test>
  size_t count(v1::TimeUnit unit, Test test) const {
    const v1::TimeUnit of_duration = units_with(unit, all_).of_duration;
    return std::ranges::count_if(rows_, [&](const std::pair<const Times*, LengthProbe*>& row) {
      const auto& [times, file] = row;
      const double scale =
          ticks_per_s(times->start.unit != v1::TIME_UNIT_UNSPECIFIED ? times->start.unit : unit,
                      file->sample_rate_hz());
      const double length_s = times->end ? (times->end->value - times->start.value) / scale
                                         : times->duration.value_or(Time()).value /
                                               ticks_per_s(of_duration, file->sample_rate_hz());
      return test(Stretch{times, times->start.value / scale, length_s}, *file);
    });
  }

  template <class Test>
  bool most(v1::TimeUnit unit, Test test) const {
    return 2 * count(unit, test) > rows_.size();
  }

  std::span<const TimedInput> all_;
  std::map<std::string, LengthProbe> probes_;
  std::vector<std::pair<const Times*, LengthProbe*>> rows_;
};

v1::TimeUnit unit_by_trial(const Trial& trial) {
  std::vector<v1::TimeUnit> units;
  std::ranges::copy_if(kUnits, std::back_inserter(units),
                       [&](v1::TimeUnit unit) { return trial.is_plausible(unit); });
  // A duration that equals the difference may have any unit, but one that is a fraction of it has
  // seconds.
  for (const v1::TimeUnit unit : {v1::TIME_UNIT_MILLISECONDS, v1::TIME_UNIT_SAMPLES}) {
    if (trial.matches_durations(unit)) units = {unit};
  }
  const auto is_cut = [&](v1::TimeUnit unit) { return trial.are_cut_already(unit); };
  const bool may_be_cut = std::ranges::any_of(units, is_cut);
  std::erase_if(units, is_cut);
  if (units.size() > 1 || may_be_cut)
    std::erase_if(units, [&](v1::TimeUnit unit) { return !trial.fits_files(unit); });
  if (may_be_cut) units.push_back(v1::TIME_UNIT_NONE);
  require(
      !units.empty(),
      "its start and end times lie beyond its files, in seconds, milliseconds and samples alike; "
      "give --time-unit, with none if the files are cut already");
  if (units.size() == 1 ||
      (!may_be_cut && units[0] == v1::TIME_UNIT_SECONDS && trial.matches_durations(units[0])))
    return units[0];
  std::vector<std::string> words(units.size());
  std::ranges::transform(units, words.begin(), word_for<v1::TimeUnit>);
  reject("its start and end times may be in {}; say which with --time-unit",
         fmt::join(words, " or "));
}

}  // namespace

bool are_cut_already(std::span<const TimedInput> rows) {
  return Trial(rows).are_cut_already(v1::TIME_UNIT_SECONDS);
}

std::optional<TimeUnits> decide_units(std::span<const TimedInput> rows, v1::TimeUnit chosen) {
  if (chosen != v1::TIME_UNIT_UNSPECIFIED) return units_with(chosen, rows);
  const Trial trial(rows);
  if (trial.is_empty()) return std::nullopt;
  const bool counts_frames =
      std::ranges::any_of(rows, [](const TimedInput& row) { return row.times.counts_frames; });
  require(!counts_frames || trial.matches_durations(v1::TIME_UNIT_SAMPLES),
          "its times count frames; give --time-unit samples if those are samples, or none");
  return units_with(unit_by_trial(trial), rows);
}

}  // namespace spectrail::dataset
