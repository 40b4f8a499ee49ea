#include "client/dataset/inputs/manifests/rows.h"

#include <algorithm>
#include <cmath>

#include "client/dataset/files/names.h"
#include "client/dataset/support/text.h"
#include "kernels/support/error.h"

namespace spectrail::dataset {

void Location::cut(double offset_s, std::optional<double> duration_s) {
  audio::Segment& part = segment ? *segment : segment.emplace();
  if (part.duration_s)
    duration_s = std::min(duration_s.value_or(INFINITY), *part.duration_s - offset_s);
  require(offset_s >= 0 && offset_s <= 1e9, "it cannot start at {} s", offset_s);
  require(!duration_s || (*duration_s > 0 && *duration_s <= 1e9),
          "it does not end after its start, {} s", offset_s);
  part.offset_s += offset_s;
  // A difference of two times has many digits, and they would go into names.
  if (duration_s) part.duration_s = std::round(*duration_s * 1e9) / 1e9;
}

std::string plain_name(std::string_view name) {
  std::string plain = lower_case(trimmed(name));
  std::ranges::replace_if(plain, [](char c) { return c == ' ' || c == '-'; }, '_');
  return plain;
}

std::optional<size_t> find_path_field(const std::vector<std::string>& names,
                                      std::string_view chosen) {
  static const std::vector<std::string> kUsual{
      "audio_filepath", "audio_path", "audio_file", "wav_path", "wav_filename", "path", "filepath",
      "file_path",      "filename",   "file_name",  "file",     "wav",          "audio"};
  std::vector<std::string> plain(names.size());
  std::ranges::transform(names, plain.begin(), plain_name);
  const std::vector<std::string> only{plain_name(chosen)};
  for (const std::string& wanted : chosen.empty() ? kUsual : only) {
    const auto found = std::ranges::find(plain, wanted);
    if (found != plain.end()) return found - plain.begin();
  }
  return std::nullopt;
}

std::optional<Field> take_field(std::vector<Field>& fields, std::string_view name) {
  const auto found = std::ranges::find(fields, plain_name(name),
                                       [](const Field& field) { return plain_name(field.name); });
  if (found == fields.end()) return std::nullopt;
  Field field = std::move(*found);
  fields.erase(found);
  return field;
}

Rows by_line(Lines& lines, std::function<Row(std::string_view line)> parse) {
  return [&lines, parse = std::move(parse)]() -> std::optional<Row> {
    for (; const std::string* const line = lines.peek(); lines.take()) {
      const std::string_view text = trimmed(*line);
      if (text.empty() || (text.starts_with('#') && !named_like_audio(text)) ||
          text.starts_with("# "))
        continue;
      Row row;
      try {
        row = parse(text);
      } catch (const Error& error) {
        row.problem = error.what();
      }
      row.line_number = lines.number();
      lines.take();
      return row;
    }
    return std::nullopt;
  };
}

std::string unquoted(std::string_view text) {
  const bool is_quoted = text.size() >= 2 && text.starts_with('"') && text.ends_with('"');
  return std::string(is_quoted ? text.substr(1, text.size() - 2) : text);
}

}  // namespace spectrail::dataset
