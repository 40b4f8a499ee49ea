#include "client/dataset/inputs/rows.h"

#include <algorithm>
#include <array>
#include <nlohmann/json.hpp>

#include "client/dataset/files/names.h"
#include "client/dataset/support/text.h"
#include "kernels/support/error.h"

namespace spectrail::dataset {
namespace {

using Json = nlohmann::ordered_json;

// Calls `parse` on each line that is neither blank nor a comment.
Rows by_line(Lines& lines, Row (*parse)(std::string_view line)) {
  return [&lines, parse]() -> std::optional<Row> {
    for (; const std::string* const line = lines.peek(); lines.take()) {
      const std::string_view text = trimmed(*line);
      if (text.empty() || (text.starts_with('#') && !named_like_audio(text)) ||
          text.starts_with("# "))
        continue;
      Row row = parse(text);
      row.line_number = lines.number();
      lines.take();
      return row;
    }
    return std::nullopt;
  };
}

// As Windows copies a path.
std::string unquoted(std::string_view text) {
  const bool is_quoted = text.size() >= 2 && text.starts_with('"') && text.ends_with('"');
  return std::string(is_quoted ? text.substr(1, text.size() - 2) : text);
}

Row parse_kaldi_line(std::string_view line) {
  const size_t gap = std::min(line.find_first_of(" \t"), line.size());
  const std::string_view path = trimmed(line.substr(gap));
  if (path.empty()) return {.problem = "it must hold an id and then a path"};
  if (path.ends_with('|') || path.starts_with('|')) {
    return {.problem = fmt::format("commands are never run, and this is one: {}; give the audio "
                                   "file's path, in any format",
                                   quote(path))};
  }
  return {.fields = {{"id", std::string(line.substr(0, gap))}, {"path", unquoted(path)}}};
}

// Python writes these for a number that is missing, though JSON has no such words.
std::string with_null_for_nan(std::string_view json) {
  std::string result;
  bool in_string = false;
  for (size_t i = 0; i < json.size(); ++i) {
    if (!in_string && json.substr(i).starts_with("NaN")) {
      result += "null";
      i += 2;
      continue;
    }
    result += json[i];
    if (in_string && json[i] == '\\' && i + 1 < json.size()) {
      result += json[++i];
    } else if (json[i] == '"') {
      in_string = !in_string;
    }
  }
  return result;
}

Json parse_json(std::string_view text) {
  // Deeper values would overflow the stack when they are written out again.
  constexpr int kMaxDepth = 100;
  const auto limit_depth = [](int depth, Json::parse_event_t /*event*/, Json& /*value*/) {
    require(depth <= kMaxDepth, "the JSON is nested over {} deep", +kMaxDepth);
    return true;
  };
  require(is_utf8(text), "it is not in UTF-8; name the encoding with --manifest-encoding");
  try {
    return Json::parse(with_null_for_nan(text), limit_depth, true, true);
  } catch (const Json::exception& error) {
    const std::string_view message = error.what();
    reject("it is not JSON: {:.200}", message.substr(message.find(' ') + 1));
  }
}

Row row_of(const Json& object) {
  if (!object.is_object()) return {.problem = "it is not a JSON object"};
  Row row;
  for (const auto& [name, value] : object.items()) {
    row.fields.push_back(
        {name, value.is_string() ? value.get<std::string>() : value.dump(), !value.is_string()});
  }
  return row;
}

Row parse_json_line(std::string_view line) {
  try {
    return row_of(parse_json(line));
  } catch (const Error& error) {
    return {.problem = error.what()};
  }
}

}  // namespace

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

Rows path_list_rows(Lines& lines) {
  return by_line(lines,
                 [](std::string_view line) { return Row{.fields = {{"path", unquoted(line)}}}; });
}

Rows kaldi_rows(Lines& lines) {
  return by_line(lines, parse_kaldi_line);
}

Rows json_rows(Lines& lines) {
  while (lines.peek() != nullptr && trimmed(*lines.peek()).empty()) lines.take();
  if (lines.peek() == nullptr || !trimmed(*lines.peek()).starts_with('['))
    return by_line(lines, parse_json_line);
  std::string text;
  for (; const std::string* const line = lines.peek(); lines.take())
    text.append(trimmed(*line)) += '\n';
  return [array = std::make_shared<Json>(parse_json(text)),
          count = int64_t{0}]() mutable -> std::optional<Row> {
    if (count == std::ssize(*array)) return std::nullopt;
    Row row = row_of(array->at(count));
    row.line_number = ++count;
    return row;
  };
}

}  // namespace spectrail::dataset
