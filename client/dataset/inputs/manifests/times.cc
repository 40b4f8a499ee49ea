#include "client/dataset/inputs/manifests/times.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "client/dataset/support/text.h"
#include "kernels/support/error.h"

namespace spectrail::dataset {
namespace {

struct UnitWords {
  v1::TimeUnit unit;
  std::string_view words;
};

// A frame may be a feature's or a video's as well as a sample.
constexpr std::array kUnitWords{
    UnitWords{v1::TIME_UNIT_MILLISECONDS, "milliseconds millis msec ms"},
    UnitWords{v1::TIME_UNIT_SAMPLES, "samples sample"},
    UnitWords{v1::TIME_UNIT_SECONDS, "seconds second secs sec s"},
    UnitWords{v1::TIME_UNIT_UNSPECIFIED, "frames frame"}};

bool drop_start(std::string_view& name, std::string_view words) {
  for (const std::string_view word : split_at(words, ' ')) {
    if (!name.starts_with(word)) continue;
    name.remove_prefix(word.size());
    return true;
  }
  return false;
}

std::optional<v1::TimeUnit> unit_called(std::string_view word) {
  if (word.empty()) return v1::TIME_UNIT_UNSPECIFIED;
  for (const auto& [unit, words] : kUnitWords) {
    if (std::ranges::count(split_at(words, ' '), word) > 0) return unit;
  }
  return std::nullopt;
}

// "segment_start_time_ms", "startTime" and "Begin Time (s)" all have the stem of a start.
std::optional<v1::TimeUnit> unit_if_named(std::string_view letters, std::string_view stems) {
  const bool counts_samples = drop_start(letters, "sample");
  drop_start(letters, "segment seg utterance utt audio clip time");
  if (!drop_start(letters, stems)) return std::nullopt;
  drop_start(letters, "timestamp time offset");
  drop_start(letters, "in");
  const std::optional<v1::TimeUnit> unit = unit_called(letters);
  return unit && counts_samples ? v1::TIME_UNIT_SAMPLES : unit;
}

bool is_missing(const Field& field) {
  return trimmed(field.text).empty() || (field.is_json && field.text == "null");
}

// Takes a decimal comma too.
std::optional<double> decimal_in(const Field& field, std::string text) {
  const size_t comma = text.find(',');
  const bool may_be_thousands = comma != std::string::npos && text.size() == comma + 4 &&
                                text[0] != '0' && text.find(':') == std::string::npos;
  std::ranges::replace(text, ',', '.');
  const std::optional<double> number =
      text.find(':') == std::string::npos ? number_in(text) : clock_seconds(text);
  require(!number || !may_be_thousands || field.has_decimal_comma,
          "the {} {} may have a decimal or a thousands comma; write it with a point",
          plain_name(field.name), quote(field.text));
  return number;
}

// Nothing for what is no time.
std::optional<Time> time_in(const Field& field, v1::TimeUnit unit) {
  const std::string text = lower_case(trimmed(field.text));
  const size_t end = text.find_last_of("0123456789.") + 1;
  const std::optional<v1::TimeUnit> written =
      unit_called(trimmed(std::string_view(text).substr(end)));
  const std::optional<double> number = decimal_in(field, text.substr(0, end));
  if (!number || !written) return std::nullopt;
  if (text.find(':') != std::string::npos) return Time{*number, v1::TIME_UNIT_SECONDS};
  return Time{*number, *written != v1::TIME_UNIT_UNSPECIFIED ? *written : unit};
}

std::optional<Time> take_length(std::vector<Field>& fields, std::string_view name) {
  const Field field = take_field(fields, name).value_or(Field());
  if (is_missing(field)) return std::nullopt;
  const std::optional<Time> time = time_in(field, v1::TIME_UNIT_UNSPECIFIED);
  require(time && time->value >= 0 && time->value <= 1e12,
          "the {} must be a number of seconds, not {}", name, quote(field.text));
  return time;
}

bool is_date_or_word(std::string_view text) {
  constexpr std::string_view kDigits = "0123456789";
  return text.find_first_of(kDigits) == std::string_view::npos || text.find_first_of("[{") == 0 ||
         std::ranges::count(text, '-') >= 2 || std::ranges::count(text, '/') >= 2 ||
         std::ranges::count(text, '.') == 2;
}

class TimeFields {
 public:
  TimeFields(const std::vector<Field>& fields, Times& times) : fields_(&fields), times_(&times) {
    for (const Field& field : fields) {
      std::string letters = lower_case(field.name);
      std::erase_if(letters, [](char c) {
        return std::string_view(" _-.()[]").find(c) != std::string_view::npos;
      });
      names_.push_back(std::move(letters));
    }
  }

  // One whose name tells its unit comes first.
  std::optional<Time> find(std::string_view stems) const {
    std::optional<Time> found;
    for (size_t i = 0; i < names_.size(); ++i) {
      const std::optional<v1::TimeUnit> unit = unit_if_named(names_[i], stems);
      if (!unit || is_missing((*fields_)[i])) continue;
      const std::optional<Time> time = time_in((*fields_)[i], *unit);
      require(time || is_date_or_word((*fields_)[i].text), "its {} is no time",
              quote((*fields_)[i].name));
      if (names_[i].find("frame") != std::string::npos) times_->counts_frames = true;
      if (!time) times_->unread = (*fields_)[i].name;
      if (time &&
          (!found || (found->unit == v1::TIME_UNIT_UNSPECIFIED && time->unit != found->unit)))
        found = time;
    }
    return found;
  }

  bool has(std::string_view stems) const {
    return std::ranges::any_of(
        names_, [=](const std::string& name) { return unit_if_named(name, stems).has_value(); });
  }

 private:
  const std::vector<Field>* fields_;
  Times* times_;
  std::vector<std::string> names_;
};

void read_ends(const TimeFields& named, bool has_onset, Times& times) {
  const std::optional<Time> start =
      times.has_offset ? std::nullopt : named.find(has_onset ? "onset" : "start begin offset");
  times.end = named.find(has_onset ? "offset stop end" : "stop end");
  times.has_ends = start || times.end;
  if (start) times.start = *start;
  require(start || times.has_offset || !times.end || !times.unread.empty() ||
              !named.has("start begin onset"),
          "it has an end, and its start is missing");
  // Kaldi's and SpeechBrain's ways to say "to the end".
  if (times.end && (times.end->value == -1 || (times.end->value == 0 && times.start.value == 0)))
    times.end.reset();
  if (times.end && times.end->unit == v1::TIME_UNIT_UNSPECIFIED) times.end->unit = times.start.unit;
  if (start && !times.duration) times.duration = named.find("duration dur");
  require(!times.has_ends || times.unread.empty(), "its {} is no time", quote(times.unread));
}

Time in_unit(Time time, v1::TimeUnit usual) {
  const v1::TimeUnit unit = time.unit != v1::TIME_UNIT_UNSPECIFIED ? time.unit : usual;
  require(time.value >= 0 && time.value <= (unit == v1::TIME_UNIT_SECONDS ? 1e9 : 1e12),
          "a time cannot be {}", time.value);
  require(unit != v1::TIME_UNIT_SAMPLES || time.value == std::floor(time.value),
          "{} is no count of samples", time.value);
  return unit == v1::TIME_UNIT_MILLISECONDS ? Time{time.value / 1000, v1::TIME_UNIT_SECONDS}
                                            : Time{time.value, unit};
}

}  // namespace

std::optional<double> clock_seconds(std::string_view text) {
  const std::vector<std::string_view> parts = split_at(text, ':');
  double seconds = 0;
  for (const std::string_view part : parts) {
    const std::optional<double> number = number_in(part);
    if (!number || *number < 0 || parts.size() > 3) return std::nullopt;
    seconds = 60 * seconds + *number;
  }
  return seconds;
}

bool Times::needs_unit() const {
  const auto lacks_it = [](const Time& time) {
    return time.value != 0 && time.unit == v1::TIME_UNIT_UNSPECIFIED;
  };
  return lacks_it(start) || lacks_it(end.value_or(Time()));
}

Times take_times(std::vector<Field>& fields, v1::TimeUnit chosen) {
  Times times;
  const bool reads_ends = chosen != v1::TIME_UNIT_NONE;
  // Lists of sound events call the end of one its offset.
  const bool has_onset = reads_ends && TimeFields(fields, times).has("onset");
  const size_t field_count = fields.size();
  const std::optional<Time> offset = has_onset ? std::nullopt : take_length(fields, "offset");
  const bool has_empty_offset = !offset && fields.size() < field_count;
  times.duration = take_length(fields, "duration");
  if (times.duration && times.duration->value == 0) times.duration.reset();  // as NeMo reads it
  if (offset) {
    times.has_offset = true;
    times.start = *offset;
    const bool has_flag = reads_ends && chosen != v1::TIME_UNIT_UNSPECIFIED;
    if (offset->unit == v1::TIME_UNIT_UNSPECIFIED && !has_flag)
      times.start.unit = v1::TIME_UNIT_SECONDS;
  }
  if (reads_ends && !(offset && times.duration))
    read_ends(TimeFields(fields, times), has_onset, times);
  times.lacks_offset = has_empty_offset && times.duration && !times.has_ends;
  return times;
}

std::optional<audio::Segment> segment_of(const Times& times, TimeUnits units) {
  const bool ignores_ends = units.of_ends == v1::TIME_UNIT_NONE && !times.has_offset;
  const Time start = ignores_ends ? Time() : in_unit(times.start, units.of_ends);
  std::optional<Time> length;
  if (times.end && !ignores_ends) {
    const Time end = in_unit(*times.end, units.of_ends);
    require(end.unit == start.unit || start.value == 0,
            "its start and its end have different units");
    require(end.value > start.value, "it ends at {}, and not after its start, {}", times.end->value,
            times.start.value);
    // A difference of two times has many digits, and they would go into names.
    length = {std::round((end.value - start.value) * 1e9) / 1e9, end.unit};
    if (end.unit == v1::TIME_UNIT_SAMPLES) length->value = end.value - start.value;
  } else if (times.duration) {
    length = in_unit(*times.duration, times.has_ends || times.has_offset ? units.of_duration
                                                                         : v1::TIME_UNIT_SECONDS);
  }
  if (start.value == 0 && !length) return std::nullopt;
  audio::Segment segment;
  if (start.unit == v1::TIME_UNIT_SAMPLES) {
    segment.first_sample = std::llround(start.value);
  } else {
    segment.offset_s = start.value;
  }
  if (length && length->unit == v1::TIME_UNIT_SAMPLES) {
    segment.sample_count = std::llround(length->value);
  } else if (length) {
    segment.duration_s = length->value;
  }
  return segment;
}

}  // namespace spectrail::dataset
