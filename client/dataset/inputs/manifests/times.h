// A row's start and end, and the unit that a manifest counts them in.
#pragma once

#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include "client/dataset/inputs/manifests/rows.h"

namespace spectrail::dataset {

// "12.5", "1:02.5" or "0:01:02.5".
std::optional<double> clock_seconds(std::string_view text);

struct Time {
  double value = 0;
  v1::TimeUnit unit = v1::TIME_UNIT_UNSPECIFIED;  // if its field's name or its text tells
};

struct Times {
  bool needs_unit() const;

  Time start;
  std::optional<Time> end;
  std::optional<Time> duration;
  bool has_offset = false;     // NeMo's field
  bool lacks_offset = false;   // though it has that field, and a duration
  bool has_ends = false;       // fields such as "start" and "stop"
  bool counts_frames = false;  // of an unknown length
  std::string unread;          // such a field that holds no time
};

// It takes "offset" and "duration" out of the fields, and with the unit "none" reads no others.
// Throws Error.
Times take_times(std::vector<Field>& fields, v1::TimeUnit chosen);

struct TimeUnits {
  v1::TimeUnit of_ends = v1::TIME_UNIT_SECONDS;
  v1::TimeUnit of_duration = v1::TIME_UNIT_SECONDS;
};

struct TimedInput {
  Input input;
  Times times;
};

// For rows whose times tell their unit.
bool are_cut_already(std::span<const TimedInput> rows);

// By a manifest's first rows and their files. Nothing if none of those can be read. Throws Error if
// that leaves several units, or none.
std::optional<TimeUnits> decide_units(std::span<const TimedInput> rows, v1::TimeUnit chosen);

// Nothing for a whole file. Throws Error.
std::optional<audio::Segment> segment_of(const Times& times, TimeUnits units);

}  // namespace spectrail::dataset
