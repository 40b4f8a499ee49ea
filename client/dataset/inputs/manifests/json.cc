#include "client/dataset/inputs/manifests/json.h"

#include <algorithm>
#include <deque>

#include "client/dataset/files/names.h"
#include "client/dataset/support/text.h"
#include "kernels/support/error.h"

namespace spectrail::dataset {
namespace {

using RowOf = std::function<Row(const Json& object)>;
using JsonEvent = Json::parse_event_t;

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

// A value is left out if `keeps` says so.
Json parse_filtered(std::string_view text, const Json::parser_callback_t& keeps) {
  // Deeper values would overflow the stack when they are written out again.
  constexpr int kMaxDepth = 100;
  const auto filter = [&](int depth, JsonEvent event, Json& value) {
    require(depth <= kMaxDepth, "the JSON is nested over {} deep", +kMaxDepth);
    return !keeps || keeps(depth, event, value);
  };
  require(is_utf8(text), "it is not in UTF-8; name the encoding with --manifest-encoding");
  try {
    return Json::parse(with_null_for_nan(text), filter, true, true);
  } catch (const Json::exception& error) {
    const std::string_view message = error.what();
    reject("it is not JSON: {:.200}", message.substr(message.find(' ') + 1));
  }
}

Row row_or_problem(const RowOf& row_of, const Json& object) {
  try {
    require(object.is_object(), "it is not a JSON object");
    return row_of(object);
  } catch (const Error& error) {
    return {.problem = error.what()};
  } catch (const Json::exception& error) {
    const std::string_view message = error.what();
    return {.problem = fmt::format("a field is missing or wrong: {:.200}",
                                   message.substr(message.find(' ') + 1))};
  }
}

// Each row leaves the document as soon as it is whole, since a large object is slow to grow. What
// stays tells whether it was just one row after all.
std::deque<Row> rows_of_document(const std::string& text, const RowOf& row_of) {
  std::deque<Row> rows;
  const auto add = [&](const Json& object, const std::string& id) {
    Row& row = rows.emplace_back(row_or_problem(row_of, object));
    row.line_number = std::ssize(rows);
    if (row.id.empty()) row.id = id;
  };
  const bool is_array = text.starts_with('[');
  bool is_one_row = false;
  std::string key;
  const Json rest = parse_filtered(text, [&](int depth, JsonEvent event, Json& value) {
    if (depth != 1 || event == JsonEvent::object_start || event == JsonEvent::array_start)
      return true;
    if (event == JsonEvent::key) {
      key = value;
      is_one_row = is_one_row || (rows.empty() && (find_path_field({key}, "") || key == "id"));
      return true;
    }
    const bool is_wrapped_list =
        !is_array && value.is_array() && !value.empty() && value[0].is_object();
    if (is_one_row || !(is_array || is_wrapped_list || value.is_object())) return true;
    if (!is_wrapped_list) add(value, key);
    for (size_t i = 0; is_wrapped_list && i < value.size(); ++i) add(value[i], "");
    return false;
  });
  const auto names_audio = [](const auto& item) {
    return item.value().is_string() && (find_path_field({item.key()}, "") ||
                                        named_like_audio(item.value().template get<std::string>()));
  };
  if (is_array) return rows;
  const auto items = rest.items();
  if (!rows.empty() && std::none_of(items.begin(), items.end(), names_audio)) return rows;
  rows.clear();
  add(parse_json(text), "");
  return rows;
}

// A broken first line does not make JSON Lines a document.
bool is_document(Lines& lines) {
  const std::string_view first = trimmed(*lines.peek());
  size_t next = 1;
  while (lines.peek(next) != nullptr && trimmed(*lines.peek(next)).empty()) ++next;
  if (first.starts_with('[')) return true;
  if (!first.starts_with('{')) return false;
  if (lines.peek(next) != nullptr)
    return first == "{" || trimmed(*lines.peek(next)).starts_with('"');
  // One line is one row if its first value is plain.
  const size_t colon = first.find("\":");
  const std::string_view value =
      colon == std::string_view::npos ? "" : trimmed(first.substr(colon + 2));
  return value.starts_with('{') || value.starts_with('[');
}

}  // namespace

Json parse_json(std::string_view text) {
  return parse_filtered(text, nullptr);
}

std::vector<Field> fields_of(const Json& object) {
  std::vector<Field> fields;
  for (const auto& [name, value] : object.items())
    fields.push_back(
        {name, value.is_string() ? value.get<std::string>() : value.dump(), !value.is_string()});
  return fields;
}

Row plain_row_of(const Json& object) {
  Row row{.fields = fields_of(object)};
  for (const auto& [name, value] : object.items()) {
    if (!value.is_object() || !find_path_field({name}, "")) continue;
    const Json path = value.value("path", value.value("file", Json()));
    if (!path.is_string()) continue;
    take_field(row.fields, name);
    row.fields.push_back({name, path});
    // SpeechBrain's count samples.
    for (const char* const time : {"start", "stop"}) {
      if (value.contains(time))
        row.fields.push_back({time + std::string("_sample"), value[time].dump(), true});
    }
  }
  return row;
}

Rows json_rows(Lines& lines, RowOf row_of) {
  while (lines.peek() != nullptr && trimmed(*lines.peek()).empty()) lines.take();
  if (lines.peek() == nullptr || !is_document(lines))
    return by_line(lines, [row_of = std::move(row_of)](std::string_view line) {
      return row_or_problem(row_of, parse_json(line));
    });
  std::string text;
  for (; const std::string* const line = lines.peek(); lines.take())
    text.append(trimmed(*line)) += '\n';
  return [rows = std::make_shared<std::deque<Row>>(
              rows_of_document(text, row_of))]() -> std::optional<Row> {
    if (rows->empty()) return std::nullopt;
    Row row = std::move(rows->front());
    rows->pop_front();
    return row;
  };
}

}  // namespace spectrail::dataset
