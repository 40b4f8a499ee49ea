#include "client/dataset/inputs/manifests/lists.h"

#include <algorithm>

#include "client/dataset/files/names.h"
#include "client/dataset/support/text.h"
#include "kernels/support/error.h"

namespace spectrail::dataset {
namespace {

namespace fs = std::filesystem;

constexpr size_t kLinesThatTellTheForm = 20;

using PipedCells = std::vector<std::string_view>;

// Without a bar at the end.
std::string_view piped_text(std::string_view line) {
  return trimmed(line.substr(0, line.find_last_not_of("| \t") + 1));
}

// Only quotes around all of a cell are no text.
std::string piped_cell(std::string_view cell) {
  cell = trimmed(cell);
  return std::ranges::count(cell, '"') == 2 ? unquoted(cell) : std::string(cell);
}

std::vector<PipedCells> first_piped_lines(Lines& lines) {
  std::vector<PipedCells> all;
  for (size_t i = 0; i < kLinesThatTellTheForm && lines.peek(i) != nullptr; ++i) {
    const std::string_view line = piped_text(*lines.peek(i));
    if (!line.empty() && !line.starts_with("# ")) all.push_back(split_at(line, '|'));
  }
  return all;
}

// Of the cells after the first. A speaker's name is much shorter than what is said.
std::vector<std::string> piped_names(const std::vector<PipedCells>& lines) {
  if (lines[0].size() == 2) return {"text"};
  constexpr size_t kMaxLanguageBytes = 5;  // as in "zh-CN"
  if (lines[0].size() > 3 && lines[0][2].size() <= kMaxLanguageBytes)
    return {"speaker", "language", "text"};
  size_t second_bytes = 0;
  size_t third_bytes = 0;
  for (const PipedCells& cells : lines) {
    second_bytes += cells.size() > 2 ? cells[1].size() : 0;
    third_bytes += cells.size() > 2 ? cells[2].size() : 0;
  }
  const auto has_words = [&](size_t column) {
    return std::ranges::any_of(lines, [=](const PipedCells& cells) {
      return cells.size() > 2 && trimmed(cells[column]).find(' ') != std::string_view::npos;
    });
  };
  const auto repeats = [](const PipedCells& cells) {
    return cells.size() > 2 && cells[1] == cells[2];
  };
  if (std::ranges::any_of(lines, repeats) ||
      (has_words(1) && has_words(2) && 3 * second_bytes > third_bytes))
    return {"text", "normalized_text"};
  if (!has_words(2) &&
      (has_words(1) || is_digits(trimmed(lines[0][2])) || third_bytes < second_bytes / 2))
    return {"text", "speaker"};
  return {"speaker", "text"};
}

// Quotes are plain text unless the path has them too, and the last cell takes any further bars.
Rows piped_rows(Lines& lines, std::vector<std::string> names, std::string before,
                std::string after) {
  const Rows rows = by_line(lines, [names = std::move(names), before = std::move(before),
                                    after = std::move(after)](std::string_view line) {
    line = piped_text(line);
    if (line.empty()) return Row();
    const bool is_quoted = line.starts_with('"');
    size_t end = line.find('|');
    Row row{.location = Location{before + piped_cell(line.substr(0, end)) + after}};
    for (size_t i = 0; i < names.size() && end != std::string_view::npos; ++i) {
      line.remove_prefix(end + 1);
      end = i + 1 < names.size() ? line.find('|') : std::string_view::npos;
      const std::string_view cell = trimmed(line.substr(0, end));
      row.fields.push_back({names[i], is_quoted ? piped_cell(cell) : std::string(cell)});
    }
    return row;
  });
  return [rows] {
    std::optional<Row> row = rows();
    while (row && !row->location) row = rows();  // it has only bars
    return row;
  };
}

}  // namespace

Rows path_list_rows(Lines& lines) {
  return by_line(lines,
                 [](std::string_view line) { return Row{.fields = {{"path", unquoted(line)}}}; });
}

std::optional<std::string> fairseq_root(Lines& lines, const fs::path& manifest) {
  if (lines.peek(1) == nullptr) return std::nullopt;
  const std::string root = unquoted(trimmed(*lines.peek()));
  const std::vector<std::string_view> cells = split_at(trimmed(*lines.peek(1)), '\t');
  const bool is_count = cells.size() == 2 && number_in(unquoted(trimmed(cells[1])));
  if (root.empty() || root.find('\t') != std::string::npos || named_like_audio(root) ||
      cells.size() != 2 || !(is_count || root.starts_with('/')) ||
      find_path_field({cells.begin(), cells.end()}, ""))
    return std::nullopt;
  std::error_code unknown;
  const bool is_folder = root.starts_with('/') || root.find("://") != std::string::npos ||
                         fs::is_directory(root, unknown) ||
                         fs::is_directory(manifest.parent_path() / root, unknown);
  return is_folder ? std::optional(root) : std::nullopt;
}

Rows fairseq_rows(Lines& lines, const fs::path& manifest) {
  std::vector<std::pair<std::string, std::shared_ptr<Lines>>> labels;
  for (const char* const kind : {"wrd", "ltr", "phn", "km"}) {
    const fs::path path = fs::path(manifest).replace_extension(kind);
    if (stamp_of(path))
      labels.emplace_back(kind == std::string_view("wrd") ? "text" : kind,
                          std::make_shared<Lines>(path, ""));
  }
  lines.take();
  return by_line(lines, [labels](std::string_view line) {
    Row row{.location = Location{unquoted(trimmed(line.substr(0, line.find('\t'))))}};
    for (const auto& [name, file] : labels) {
      if (file->peek() == nullptr)
        row.problem = fmt::format("the file of its label {} has too few lines", name);
      if (file->peek() == nullptr) continue;
      row.fields.push_back({name, std::string(trimmed(*file->peek()))});
      file->take();
    }
    return row;
  });
}

Rows piped_path_rows(Lines& lines) {
  const std::vector<PipedCells> first = first_piped_lines(lines);
  if (first.empty() || first[0].size() < 2 || !named_like_audio(unquoted(trimmed(first[0][0]))) ||
      first[0][0].find('\t') != std::string_view::npos)
    return nullptr;
  return piped_rows(lines, piped_names(first), "", "");
}

Rows piped_id_rows(Lines& lines, const fs::path& root) {
  const std::vector<PipedCells> first = first_piped_lines(lines);
  for (const PipedCells& cells : first) {
    if (cells.size() < 2 || first[0].size() < 2 ||
        find_path_field({first[0].begin(), first[0].end()}, ""))
      break;
    for (const char* const folder : {"wavs/", "wav/", ""}) {
      for (const char* const extension : {".wav", ".flac", ".mp3"}) {
        if (stamp_of(root / (folder + piped_cell(cells[0]) + extension)))
          return piped_rows(lines, piped_names(first), folder, extension);
      }
    }
  }
  return nullptr;
}

}  // namespace spectrail::dataset
