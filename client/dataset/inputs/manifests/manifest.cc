#include "client/dataset/inputs/manifests/manifest.h"

#include <algorithm>
#include <deque>
#include <set>

#include "client/dataset/files/json_text.h"
#include "client/dataset/files/names.h"
#include "client/dataset/inputs/archive.h"
#include "client/dataset/inputs/braces.h"
#include "client/dataset/inputs/manifests/forms.h"
#include "client/dataset/inputs/manifests/times.h"
#include "client/dataset/support/stop.h"
#include "client/dataset/support/text.h"
#include "client/dataset/support/urls.h"
#include "kernels/support/error.h"

namespace spectrail::dataset {
namespace {

namespace fs = std::filesystem;

constexpr size_t kRowsThatTellTheUnit = 64;

std::string name_ending_of(const audio::Segment& segment) {
  const std::string length = segment.sample_count ? fmt::format("+{}", *segment.sample_count)
                             : segment.duration_s ? fmt::format("+{}", *segment.duration_s)
                                                  : "";
  if (segment.first_sample > 0) return fmt::format("@{}{}", segment.first_sample, length);
  return fmt::format("@{}{}", segment.offset_s, length);
}

// Turns rows into inputs.
class Interpreter {
 public:
  Interpreter(const fs::path& path, std::string name, const ManifestOptions& options,
              const Listener& listener)
      : name_(std::move(name)),
        options_(&options),
        listener_(&listener),
        manifest_(open_manifest(path, options, listener)) {}

  // Nothing at the end. Throws if the manifest as a whole is wrong.
  std::optional<Input> next() {
    if (ready_.empty()) read_rows();
    if (ready_.empty()) return std::nullopt;
    Input input = std::move(ready_.front());
    ready_.pop_front();
    return input;
  }

 private:
  // One row or, while the unit of the times is open, as many as it takes to tell.
  void read_rows() {
    std::vector<TimedInput> rows;
    std::vector<std::string> places;
    const auto is_open = [&] {
      const Times& first = rows[0].times;
      return !units_ && (first.needs_unit() || first.has_ends ||
                         (first.has_offset && options_->time_unit != v1::TIME_UNIT_UNSPECIFIED));
    };
    while (!has_ended_ && (rows.empty() || (is_open() && rows.size() < kRowsThatTellTheUnit))) {
      std::optional<Row> row = manifest_.rows();
      has_ended_ = !row;
      if (has_ended_) break;
      places.push_back(fmt::format("{} {}{}", manifest_.row_word, row->line_number,
                                   row->id.empty() ? "" : " (" + row->id + ")"));
      try {
        rows.push_back(interpret(std::move(*row)));
      } catch (const Error& error) {
        rows.push_back({failure(places.back(), error)});
      }
    }
    if (!rows.empty() && is_open()) decide(rows);
    for (size_t i = 0; i < rows.size(); ++i) {
      try {
        add_ready(std::move(rows[i].input), rows[i].times);
      } catch (const Error& error) {
        ready_.push_back(failure(places[i], error));
      }
    }
  }

  Input failure(const std::string& place, const Error& error) const {
    return {.path = manifest_.file, .member = place, .problem = error.what()};
  }

  void decide(const std::vector<TimedInput>& rows) {
    has_later_starts_ = has_later_starts_ || std::ranges::any_of(rows, [](const TimedInput& row) {
                          return row.times.start.value > 0;
                        });
    const bool all_tell_it =
        std::ranges::none_of(rows, [](const TimedInput& row) { return row.times.needs_unit(); });
    if (!all_tell_it || options_->time_unit != v1::TIME_UNIT_UNSPECIFIED) {
      units_ = decide_units(rows, options_->time_unit);
    } else if (!std::exchange(has_looked_at_files_, true) && are_cut_already(rows)) {
      units_ = {v1::TIME_UNIT_NONE};
    }
    if (units_ && units_->of_ends == v1::TIME_UNIT_NONE &&
        options_->time_unit != v1::TIME_UNIT_NONE)
      warn_once(
          "its files are as long as its segments, so they are taken as cut already; --time-unit "
          "overrides that");
  }

  void add_ready(Input input, const Times& times) {
    if (times.needs_unit() && !units_) {
      try {
        audio::open_decoder(*open_stored(input.path, input.bytes));
      } catch (const std::runtime_error& error) {
        if (concerns_every_input(error)) throw;
        reject("{}", error.what());
      }
      reject("the unit of its times is not known; say which with --time-unit");
    }
    const TimeUnits units = units_.value_or(TimeUnits());
    if (!input.segment) input.segment = segment_of(times, units);
    const bool is_part =
        times.has_offset || (times.has_ends && units.of_ends != v1::TIME_UNIT_NONE &&
                             (has_later_starts_ || times.start.value > 0));
    if (input.segment && is_part && input.named_by.empty())
      input.name += name_ending_of(*input.segment);
    ready_.push_back(std::move(input));
  }

  TimedInput interpret(Row row) {
    require(row.problem.empty(), "{}", row.problem);
    TimedInput timed;
    Input& input = timed.input;
    if (row.read_content) {
      if (!stamp_) stamp_ = fetch_stamp(manifest_.file);
      input = {.path = manifest_.file,
               .member = fmt::format("row {}", row.line_number),
               .name = fmt::format("{}/{:06}", name_, row.line_number),
               .stamp = stamp_};
      input.member_offset = row.line_number;
      input.read_content = std::move(row.read_content);
    } else {
      const Location location = row.location ? *row.location : Location{take_path(row.fields)};
      require(location.path.find('\0') == std::string::npos, "its path holds a null character");
      input = manifest_.locator.locate(location.path);
      input.segment = location.segment;
      input.remix = location.remix;
      if (!row.location) timed.times = take_times(row.fields, options_->time_unit);
      if (timed.times.lacks_offset)
        warn_once("a row has a duration and an empty offset, which is taken as 0");
      if (!timed.times.unread.empty())
        warn_once(fmt::format("the field {} holds no time, so it cuts nothing",
                              quote(timed.times.unread)));
    }
    name(input, row);
    input.fields = to_json(row.fields);
    return timed;
  }

  std::string take_path(std::vector<Field>& fields) const {
    std::vector<std::string> names(fields.size());
    std::ranges::transform(fields, names.begin(), &Field::name);
    const std::optional<size_t> index = find_path_field(names, options_->path_field);
    const Field path = index ? fields[*index] : Field();
    require(!path.text.empty() && !path.is_json, "it has no path in a field named {}",
            options_->path_field.empty()
                ? "audio_filepath or the like; name another with --path-field"
                : quote(options_->path_field));
    take_field(fields, path.name);
    return path.text;
  }

  // Kaldi's and lhotse's ids stay, unless the chosen field is there.
  void name(Input& input, Row& row) const {
    const std::string& field = options_->name_field;
    if (field.empty() && row.id.empty()) return;
    const std::optional<Field> chosen =
        field.empty() ? std::nullopt : take_field(row.fields, field);
    const std::string name = chosen ? chosen->text : row.id;
    input.name = confined(name);
    input.named_by = manifest_.file;
    require(!name.empty() && input.name == name && name.find('\0') == std::string::npos,
            "its {} must be a name below the output folder, not {}",
            quote(chosen || row.id.empty() ? field : "id"), quote(name));
  }

  void warn_once(const std::string& text) {
    if (warnings_.size() < kRowsThatTellTheUnit && warnings_.insert(text).second)
      listener_->warn(public_path(manifest_.file.native()), text);
  }

  std::string in_utf8(const std::string& text) {
    if (is_utf8(text)) return text;
    warn_once(
        "it is not in UTF-8, and is read as Windows-1252; --manifest-encoding names another "
        "encoding");
    return from_windows_1252(text);
  }

  std::string to_json(const std::vector<Field>& fields) {
    std::string json;
    for (const Field& field : fields) {
      if (field.is_empty_cell) continue;
      json += fmt::format("{}{}:{}", json.empty() ? '{' : ',', json_string(in_utf8(field.name)),
                          field.is_json ? field.text : json_string(in_utf8(field.text)));
    }
    return json.empty() ? json : json + '}';
  }

  std::string name_;
  const ManifestOptions* options_;
  const Listener* listener_;
  OpenManifest manifest_;
  std::optional<Stamp> stamp_;
  std::optional<TimeUnits> units_;
  // Where every row starts at 0, the files' names are enough.
  bool has_later_starts_ = false;
  bool has_looked_at_files_ = false;
  bool has_ended_ = false;
  std::deque<Input> ready_;
  std::set<std::string> warnings_;
};

// A list may name many archives in one line.
std::vector<Input> with_braces_expanded(Input input) {
  std::vector<Input> inputs;
  const bool is_pattern = input.problem.empty() && input.named_by.empty() && !input.read_content &&
                          input.name.find('{') != std::string::npos &&
                          named_like_archive(input.path);
  const std::vector<std::string> paths =
      is_pattern ? expand_braces(input.path) : std::vector<std::string>();
  const std::vector<std::string> names = paths.size() > 1 ? expand_braces(input.name) : paths;
  for (size_t i = 0; paths.size() > 1 && paths.size() == names.size() && i < paths.size(); ++i)
    inputs.push_back({.path = paths[i], .name = names[i]});
  if (inputs.empty()) inputs.push_back(std::move(input));
  return inputs;
}

}  // namespace

void list_manifest(const fs::path& path, const std::string& name, const ManifestOptions& options,
                   const Listener& listener) {
  std::optional<Interpreter> interpreter;
  for (bool goes_on = true; goes_on;) {
    std::vector<Input> inputs;
    try {
      if (!interpreter) interpreter.emplace(path, name, options, listener);
      std::optional<Input> input = interpreter->next();
      if (!input) return;
      inputs = with_braces_expanded(std::move(*input));
    } catch (const std::runtime_error& error) {
      if (concerns_every_input(error)) throw;
      inputs = {{.path = path, .problem = error.what()}};
      goes_on = false;
    }
    for (Input& input : inputs) listener.take(std::move(input));
  }
}

}  // namespace spectrail::dataset
