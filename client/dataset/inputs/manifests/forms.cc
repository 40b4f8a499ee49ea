#include "client/dataset/inputs/manifests/forms.h"

#include <algorithm>
#include <fstream>
#include <map>

#include "client/dataset/files/compression.h"
#include "client/dataset/files/names.h"
#include "client/dataset/files/parquet.h"
#include "client/dataset/files/remote_file.h"
#include "client/dataset/inputs/manifests/kaldi.h"
#include "client/dataset/inputs/manifests/lhotse.h"
#include "client/dataset/inputs/manifests/lists.h"
#include "client/dataset/inputs/manifests/manifest.h"
#include "client/dataset/support/text.h"
#include "client/dataset/support/urls.h"
#include "kernels/support/error.h"

namespace spectrail::dataset {
namespace {

namespace fs = std::filesystem;

enum class Form { kList, kTable, kJson, kKaldi, kParquet, kWorkbook };

std::optional<Form> form_of(const fs::path& path) {
  using enum Form;
  static const std::map<std::string_view, Form> kForms{
      {".txt", kList},     {".lst", kList},    {".list", kList},       {".csv", kTable},
      {".tsv", kTable},    {".psv", kTable},   {".json", kJson},       {".jsonl", kJson},
      {".ndjson", kJson},  {".scp", kKaldi},   {".parquet", kParquet}, {".xlsx", kWorkbook},
      {".xls", kWorkbook}, {".ods", kWorkbook}};
  const auto found = kForms.find(extension_of(without_compression(path)));
  return found == kForms.end() ? std::nullopt : std::optional(found->second);
}

// With the user and password of a URL, but without its query.
fs::path folder_of(const fs::path& path) {
  const std::string& text = path.native();
  const bool may_have_query = is_url(text) && !is_s3_url(text);
  return (may_have_query ? fs::path(text.substr(0, text.find('?'))) : path).parent_path();
}

std::unique_ptr<ParquetRows> open_parquet(const fs::path& path, const ManifestOptions& options) {
  const Parquet& module = parquet();
  return module.open_rows(is_url(path.native()) ? open_remote(path, 1) : open_whole(path),
                          options.path_field);
}

// A row that holds its audio is cut already, whatever times it has.
Rows parquet_rows(const std::shared_ptr<ParquetRows>& file) {
  return [file, count = int64_t{0}]() mutable -> std::optional<Row> {
    const std::optional<std::string> labels = file->next();
    if (!labels) return std::nullopt;
    const int64_t index = count++;
    Json object = parse_json(*labels);
    Row row;
    if (file->has_audio(index)) {
      const Json audio = object.value(file->audio_column(), Json());
      object.erase(file->audio_column());
      if (audio.is_object() && audio.value("path", Json()).is_string())
        object[file->audio_column() + "_path"] = audio["path"];
      row.fields = fields_of(object);
      row.read_content = [file, index] { return copy_of(file->audio(index)); };
    } else {
      row = plain_row_of(object);
    }
    row.line_number = index;
    return row;
  };
}

// Excel saves its tables with tabs as .txt.
Rows text_rows(Form form, Lines& lines, const fs::path& root, const ManifestOptions& options) {
  const std::string* const first = lines.peek();
  if (first == nullptr) return path_list_rows(lines);
  if (!options.path_field.empty()) return table_rows(lines, options.path_field);
  if (Rows rows = form == Form::kList ? piped_path_rows(lines) : nullptr) return rows;
  if (Rows rows = piped_id_rows(lines, root)) return rows;
  if (Rows rows = options.audio_root.empty() ? piped_id_rows(lines, "") : nullptr) return rows;
  const bool is_table = form == Form::kTable || trimmed(*first).find('\t') != std::string::npos;
  return is_table ? table_rows(lines, "") : path_list_rows(lines);
}

}  // namespace

bool is_manifest(const fs::path& path) {
  const std::optional<Form> form = form_of(path);
  if (!form) return false;
  if (form == Form::kWorkbook || form == Form::kParquet || !stamp_of(path)) return true;
  std::string head(512, '\0');
  head.resize(std::ifstream(path, std::ios::binary).read(head.data(), std::ssize(head)).gcount());
  constexpr int kMaxStrayBytes = 4;
  return std::ranges::count_if(head, [](unsigned char byte) { return byte < '\t'; }) <=
             kMaxStrayBytes ||
         !wide_encoding_of(head).empty() || is_compressed(head);
}

bool may_hold_audio(const fs::path& path, const ManifestOptions& options) {
  try {
    return !open_parquet(path, options)->audio_column().empty();
  } catch (const std::runtime_error&) {
    return true;  // its listing then fails with the cause
  }
}

OpenManifest open_manifest(const fs::path& path, const ManifestOptions& options,
                           const Listener& listener) {
  std::error_code unknown;
  const bool is_folder = fs::is_directory(path, unknown);
  const bool has_segments = is_folder && stamp_of(path / "segments");
  const fs::path file = !is_folder ? path : path / (has_segments ? "segments" : "wav.scp");
  const Form form = is_folder ? Form::kKaldi : form_of(path).value_or(Form::kList);
  require(form != Form::kWorkbook, "workbooks are not read; save the sheet as CSV");
  const fs::path folder = folder_of(file);
  const auto locator = [&](std::vector<fs::path> roots) {
    if (!options.audio_root.empty()) return Locator({options.audio_root}, options.audio_root);
    return Locator(std::move(roots), folder);
  };

  OpenManifest manifest{.file = file, .locator = locator({folder, ""})};
  if (form == Form::kParquet) {
    manifest.rows = parquet_rows(open_parquet(file, options));
    manifest.row_word = "row";
    return manifest;
  }
  Lines& lines = *(manifest.lines = std::make_unique<Lines>(file, options.encoding));
  if (form == Form::kKaldi) {
    // A recipe's paths start two folders above data/train.
    manifest.locator = locator({"", folder, folder / "..", folder / "../.."});
    manifest.rows = has_segments ? kaldi_segment_rows(lines, folder, options.encoding)
                                 : kaldi_script_rows(lines, file, options.encoding, listener);
  } else if (form == Form::kJson) {
    manifest.rows =
        json_rows(lines, [lhotse = std::make_shared<Lhotse>(file, options)](const Json& object) {
          std::optional<Row> row = lhotse->row_of(object);
          return row ? std::move(*row) : plain_row_of(object);
        });
  } else if (const std::optional<std::string> root = fairseq_root(lines, file)) {
    manifest.locator = locator({is_url(*root) ? fs::path(*root) : folder / *root, *root});
    manifest.rows = fairseq_rows(lines, file);
  } else {
    manifest.rows =
        text_rows(form, lines, options.audio_root.empty() ? folder : options.audio_root, options);
  }
  return manifest;
}

}  // namespace spectrail::dataset
