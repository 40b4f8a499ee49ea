#include "client/dataset/inputs/manifest.h"

#include <unistd.h>

#include <algorithm>
#include <charconv>
#include <fstream>
#include <map>

#include "client/dataset/files/json_text.h"
#include "client/dataset/files/names.h"
#include "client/dataset/inputs/rows.h"
#include "client/dataset/support/text.h"
#include "kernels/support/error.h"

namespace spectrail::dataset {
namespace {

namespace fs = std::filesystem;

enum class Form { kList, kTable, kJson, kKaldi, kWorkbook };

std::optional<Form> form_of(const fs::path& path) {
  using enum Form;
  static const std::map<std::string_view, Form> kForms{
      {".txt", kList},  {".lst", kList},      {".list", kList},    {".csv", kTable},
      {".tsv", kTable}, {".json", kJson},     {".jsonl", kJson},   {".ndjson", kJson},
      {".scp", kKaldi}, {".xlsx", kWorkbook}, {".xls", kWorkbook}, {".ods", kWorkbook}};
  const auto found = kForms.find(extension_of(path));
  return found == kForms.end() ? std::nullopt : std::optional(found->second);
}

// Excel saves its tables with tabs as .txt.
Rows rows_of(Form form, Lines& lines, const ManifestOptions& options) {
  require(form != Form::kWorkbook, "workbooks are not read; save the sheet as CSV");
  if (form == Form::kKaldi) return kaldi_rows(lines);
  if (form == Form::kJson) return json_rows(lines);
  const std::string* const first = lines.peek();
  const bool is_table = form == Form::kTable || !options.path_field.empty() ||
                        (first != nullptr && trimmed(*first).find('\t') != std::string::npos);
  return is_table && first != nullptr ? table_rows(lines, options.path_field)
                                      : path_list_rows(lines);
}

// Takes a decimal comma too. Nothing for an empty field.
std::optional<double> seconds_in(const Field& field) {
  std::string text(trimmed(field.text));
  if (text.empty() || (field.is_json && text == "null")) return std::nullopt;
  const size_t comma = text.find(',');
  const bool may_be_thousands =
      comma != std::string::npos && text.size() == comma + 4 && text[0] != '0';
  std::ranges::replace(text, ',', '.');
  double seconds = -1;
  const char* const end = text.data() + text.size();
  const bool is_number =
      std::from_chars(text.data() + (text[0] == '+' ? 1 : 0), end, seconds).ptr == end;
  require(is_number && seconds >= 0 && seconds <= 1e9, "the {} must be a number of seconds, not {}",
          plain_name(field.name), quote(field.text));
  require(!may_be_thousands || field.has_decimal_comma,
          "the {} {} may have a decimal or a thousands comma; write it with a point",
          plain_name(field.name), quote(field.text));
  return seconds;
}

std::string with_slashes(std::string path) {
  std::ranges::replace(path, '\\', '/');
  return path;
}

// What a path from Windows or macOS may be called here.
std::vector<std::string> other_spellings(const std::string& written) {
  const std::string path = with_slashes(written);
  const std::string text = is_utf8(path) ? path : from_windows_1252(path);
  std::vector<std::string> spellings = unicode_forms(text);
  spellings.insert(spellings.begin(), {path, text});
  return spellings;
}

// Turns rows into inputs.
class Interpreter {
 public:
  Interpreter(const fs::path& manifest, Form form, const ManifestOptions& options,
              const Listener& listener)
      : manifest_(manifest),
        options_(options),
        listener_(&listener),
        roots_{manifest.parent_path(), ""} {
    if (form == Form::kKaldi) {
      std::ranges::reverse(roots_);
      options_.path_field = "path";
      options_.name_field = "id";
    }
    if (!options.audio_root.empty()) roots_ = {options.audio_root};
    home_ = fs::absolute(
                (options.audio_root.empty() ? manifest.parent_path() : options.audio_root) / ".")
                .lexically_normal();
  }

  Input interpret(Row row) {
    try {
      require(row.problem.empty(), "{}", row.problem);
      return input_of(std::move(row.fields));
    } catch (const Error& error) {
      return {.path = manifest_,
              .member = fmt::format("line {}", row.line_number),
              .problem = error.what()};
    }
  }

 private:
  static std::optional<Field> extract(std::vector<Field>& fields, std::string_view name) {
    const auto found = std::ranges::find(fields, plain_name(name),
                                         [](const Field& field) { return plain_name(field.name); });
    if (found == fields.end()) return std::nullopt;
    Field field = std::move(*found);
    fields.erase(found);
    return field;
  }

  Input input_of(std::vector<Field> fields) {
    std::vector<std::string> names(fields.size());
    std::ranges::transform(fields, names.begin(), &Field::name);
    const std::optional<size_t> index = find_path_field(names, options_.path_field);
    const Field path = index ? fields[*index] : Field();
    require(!path.text.empty() && !path.is_json, "it has no path in a field named {}",
            options_.path_field.empty()
                ? "audio_filepath or the like; name another with --path-field"
                : quote(options_.path_field));
    require(path.text.find('\0') == std::string::npos, "its path holds a null character");
    extract(fields, path.name);

    Input input = locate(path.text);
    const std::optional<double> offset_s = seconds_in(extract(fields, "offset").value_or(Field()));
    std::optional<double> duration_s = seconds_in(extract(fields, "duration").value_or(Field()));
    if (duration_s == 0) duration_s.reset();  // as NeMo reads it
    if (offset_s.value_or(0) > 0 || duration_s) input.segment = {offset_s.value_or(0), duration_s};
    if (offset_s && input.segment) {
      input.name +=
          fmt::format("@{}{}", *offset_s, duration_s ? fmt::format("+{}", *duration_s) : "");
    }
    if (!options_.name_field.empty()) {
      const std::string name = extract(fields, options_.name_field).value_or(Field()).text;
      input.name = confined(name);
      input.named_by = manifest_;
      require(!name.empty() && input.name == name && name.find('\0') == std::string::npos,
              "its {} must be a name below the output folder, not {}", quote(options_.name_field),
              quote(name));
    }
    input.fields = to_json(fields);
    return input;
  }

  // The files that exist tell where a relative path starts, and how it was spelled.
  Input locate(const std::string& written) const {
    const auto find = [&](const std::string& spelling) {
      return std::ranges::find_if(roots_, [&](const fs::path& root) {
        return access((root / spelling).c_str(), F_OK) == 0;
      });
    };
    if (const auto root = find(written); root != roots_.end()) return input_at(*root, written);
    for (const std::string& spelling : other_spellings(written)) {
      if (const auto root = find(spelling); root != roots_.end()) return input_at(*root, spelling);
    }
    return input_at(roots_[0], with_slashes(written));
  }

  Input input_at(const fs::path& root, const fs::path& path) const {
    const fs::path inner =
        path.is_absolute() ? path.lexically_normal().lexically_relative(home_) : path;
    const bool is_at_home = !inner.empty() && *inner.begin() != "..";
    const fs::path found = root / path;
    return {.path = found == kStandardInput ? "." / found : found,
            .name = confined(is_at_home ? inner : path)};
  }

  std::string in_utf8(const std::string& text) {
    if (is_utf8(text)) return text;
    if (!std::exchange(has_warned_, true)) {
      listener_->warn(manifest_.native(),
                      "it is not in UTF-8, and is read as Windows-1252; --manifest-encoding names "
                      "another encoding");
    }
    return from_windows_1252(text);
  }

  std::string to_json(const std::vector<Field>& fields) {
    std::string json;
    for (const Field& field : fields) {
      json += fmt::format("{}{}:{}", json.empty() ? '{' : ',', json_string(in_utf8(field.name)),
                          field.is_json ? field.text : json_string(in_utf8(field.text)));
    }
    return json.empty() ? json : json + '}';
  }

  fs::path manifest_;
  ManifestOptions options_;
  const Listener* listener_;
  std::vector<fs::path> roots_;
  fs::path home_;  // absolute paths below it are named from there
  bool has_warned_ = false;
};

}  // namespace

bool is_manifest(const fs::path& path) {
  const std::optional<Form> form = form_of(path);
  if (!form) return false;
  if (form == Form::kWorkbook || !stamp_of(path)) return true;
  std::string head(512, '\0');
  head.resize(std::ifstream(path, std::ios::binary).read(head.data(), std::ssize(head)).gcount());
  constexpr int kMaxStrayBytes = 4;
  return std::ranges::count_if(head, [](unsigned char byte) { return byte < '\t'; }) <=
             kMaxStrayBytes ||
         !wide_encoding_of(head).empty();
}

void list_manifest(const fs::path& path, const ManifestOptions& options, const Listener& listener) {
  const Form form = form_of(path).value_or(Form::kList);
  Interpreter interpreter(path, form, options, listener);
  std::optional<Lines> lines;
  Rows rows;
  for (bool goes_on = true; goes_on;) {
    Input input;
    try {
      if (!rows) rows = rows_of(form, lines.emplace(path, options.encoding), options);
      std::optional<Row> row = rows();
      if (!row) return;
      input = interpreter.interpret(std::move(*row));
    } catch (const std::runtime_error& error) {
      input = {.path = path, .problem = error.what()};
      goes_on = false;
    }
    listener.take(std::move(input));
  }
}

}  // namespace spectrail::dataset
