// CSV and TSV, as programs and spreadsheets write them.
#include <algorithm>
#include <array>

#include "client/dataset/files/names.h"
#include "client/dataset/inputs/manifests/rows.h"
#include "client/dataset/support/text.h"
#include "kernels/support/error.h"

namespace spectrail::dataset {
namespace {

constexpr std::array kDelimiters{'\t', ',', ';', '|'};
constexpr size_t kMaxLinesAboveHeader = 100;
constexpr size_t kMaxLinesInRow = 100;

using Cells = std::vector<std::string>;

// One past the quote that closes the cell at the start of `text`, or npos.
size_t end_of_quoted(std::string_view text) {
  size_t at = text.find('"', 1);
  while (at != std::string_view::npos && text.substr(at).starts_with("\"\""))
    at = text.find('"', at + 2);
  return at == std::string_view::npos ? at : at + 1;
}

std::string inside_quotes(std::string_view quoted) {
  std::string cell;
  for (size_t i = 1; i + 1 < quoted.size(); i += quoted[i] == '"' ? 2 : 1) cell += quoted[i];
  return cell;
}

struct Split {
  Cells cells;
  bool has_open_quote = false;
};

// Quotes that do not enclose a whole cell are plain text, as in TSV files that escape nothing.
Split split(std::string_view text, char delimiter) {
  Split result;
  for (bool goes_on = true; goes_on;) {
    text.remove_prefix(std::min(text.find_first_not_of(' '), text.size()));
    size_t end = text.find(delimiter);
    std::string cell(trimmed(text.substr(0, end)));
    if (cell.starts_with('"')) {
      text.remove_prefix(text.find('"'));
      const size_t closed = end_of_quoted(text);
      const size_t next = text.find(delimiter, closed);
      result.has_open_quote |= closed == std::string_view::npos;
      end = text.find(delimiter);
      if (closed != std::string_view::npos && trimmed(text.substr(closed, next - closed)).empty()) {
        cell = trimmed(inside_quotes(text.substr(0, closed)));
        end = next;
      }
    }
    result.cells.push_back(std::move(cell));
    goes_on = end != std::string_view::npos;
    if (goes_on) text.remove_prefix(end + 1);
  }
  return result;
}

bool is_blank(const Cells& cells) {
  return std::ranges::all_of(cells, &std::string::empty);
}

class Table {
 public:
  Table(Lines& lines, const std::string& path_field) : lines_(&lines) {
    const auto named = [&](const Cells& cells) { return find_path_field(cells, path_field); };
    const auto with_audio = [](const Cells& cells) -> std::optional<size_t> {
      const auto found =
          std::ranges::find_if(cells, [](const auto& cell) { return named_like_audio(cell); });
      return found == cells.end() ? std::nullopt : std::optional<size_t>(found - cells.begin());
    };
    const std::optional<Match> header = find(named);
    const std::optional<Match> data = path_field.empty() ? find(with_audio) : std::nullopt;
    if (header && (!data || header->line < data->line)) {
      begin_below(*header);
    } else if (data) {
      begin_at(*data);
    } else {
      reject("no column {}", path_field.empty() ? "holds audio paths; name it with --path-field"
                                                : "is named " + quote(path_field));
    }
    if (path_field.empty()) names_[path_column_] = "audio_filepath";
  }

  std::optional<Row> operator()() {
    while (lines_->peek() != nullptr) {
      Row row{.line_number = lines_->number()};
      Cells cells = take_cells();
      // Files that were joined repeat their header.
      const bool is_comment = cells[0].starts_with("# ") && cells.size() < names_.size();
      if (is_blank(cells) || cells == header_ || is_comment) continue;
      while (cells.size() > names_.size() && cells.back().empty()) cells.pop_back();
      if (cells.size() > names_.size()) {
        row.problem =
            fmt::format("it has {} cells, and the header has {}; quote those that hold {:?}",
                        cells.size(), names_.size(), delimiter_);
        return row;
      }
      cells.resize(names_.size());
      for (size_t i = 0; i < cells.size(); ++i) {
        const bool is_empty = cells[i].empty();
        // Spreadsheets turn to semicolons where the comma is taken.
        row.fields.push_back({names_[i], std::move(cells[i]), false, delimiter_ == ';', is_empty});
      }
      return row;
    }
    return std::nullopt;
  }

 private:
  struct Match {
    size_t line = 0;
    char delimiter = 0;
    Cells cells;
    size_t column = 0;
  };

  // The first line in which `column_of` finds one, cut by the delimiter that gives the most cells.
  template <class ColumnOf>
  std::optional<Match> find(ColumnOf column_of) const {
    std::optional<Match> best;
    for (size_t line = 0; !best && line < kMaxLinesAboveHeader && lines_->peek(line) != nullptr;
         ++line) {
      for (const char delimiter : kDelimiters) {
        Cells cells = split(*lines_->peek(line), delimiter).cells;
        const std::optional<size_t> column = column_of(cells);
        const bool is_settled = best && best->delimiter == '\t' && best->cells.size() > 1;
        if (column && !is_settled && (!best || cells.size() > best->cells.size())) {
          best = Match{line, delimiter, std::move(cells), *column};
        }
      }
    }
    return best;
  }

  void name_columns(const Match& match) {
    delimiter_ = match.delimiter;
    path_column_ = match.column;
    names_ = header_;
    names_.resize(match.cells.size());
    for (size_t i = 0; i < names_.size(); ++i) {
      if (names_[i].empty()) names_[i] = fmt::format("column_{}", i + 1);
    }
  }

  void begin_below(const Match& header) {
    header_ = header.cells;
    name_columns(header);
    lines_->take(header.line + 1);
  }

  // The last row above the first path is the header, if it has as many cells.
  void begin_at(const Match& data) {
    for (size_t line = 0; line < data.line; ++line) {
      Cells cells = split(*lines_->peek(line), data.delimiter).cells;
      if (!is_blank(cells)) header_ = std::move(cells);
    }
    if (header_.size() != data.cells.size()) header_.clear();
    name_columns(data);
    lines_->take(data.line);
  }

  bool is_whole_row(const std::string& line) const {
    const Cells cells = split(line, delimiter_).cells;
    return cells.size() == names_.size() && named_like_audio(cells[path_column_]);
  }

  // A quote that stays open takes in the next line, unless that is a row of its own.
  Cells take_cells() {
    std::string text = *lines_->peek();
    Split first = split(text, delimiter_);
    for (size_t count = 1;
         first.has_open_quote && count < kMaxLinesInRow && lines_->peek(count) != nullptr;
         ++count) {
      if (first.cells.size() > path_column_ && is_whole_row(*lines_->peek(count))) break;
      text.append("\n").append(*lines_->peek(count));
      if (Split joined = split(text, delimiter_); !joined.has_open_quote) {
        lines_->take(count + 1);
        return std::move(joined.cells);
      }
    }
    lines_->take();
    return std::move(first.cells);
  }

  Lines* lines_;
  char delimiter_ = 0;
  Cells header_;
  Cells names_;
  size_t path_column_ = 0;
};

}  // namespace

Rows table_rows(Lines& lines, const std::string& path_field) {
  return Table(lines, path_field);
}

}  // namespace spectrail::dataset
