// The forms of manifest, each as rows of named fields.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "client/dataset/inputs/lines.h"
#include "client/dataset/inputs/listing.h"

namespace spectrail::dataset {

struct Field {
  std::string name;
  std::string text;
  bool is_json = false;            // and not a string
  bool has_decimal_comma = false;  // for certain, if it has a comma
  bool is_empty_cell = false;      // which is no label
};

// Where a row's sound is.
struct Location {
  // Narrows it to a part of what it was. Throws Error if nothing is left.
  void cut(double offset_s, std::optional<double> duration_s);

  std::string path;  // as it is written
  std::optional<audio::Segment> segment;
  std::optional<audio::Remix> remix;
};

struct Row {
  int64_t line_number = 0;
  std::vector<Field> fields;
  std::string problem;

  // Where the form itself tells these. All fields are then labels.
  std::string id;
  std::optional<Location> location;
  std::function<std::shared_ptr<const Spool>()> read_content;
};

// Gives the next row, or nothing at the end. Throws if the file as a whole is wrong.
using Rows = std::function<std::optional<Row>()>;

// A field's name as it is compared: "Audio Filepath" is "audio_filepath".
std::string plain_name(std::string_view name);

// Which of `names` is that of the audio's path: `chosen` or, if that is empty, the most usual.
std::optional<size_t> find_path_field(const std::vector<std::string>& names,
                                      std::string_view chosen);

// Removes the field of that name.
std::optional<Field> take_field(std::vector<Field>& fields, std::string_view name);

// Calls `parse` on each line that is neither blank nor a comment. Its Error is that row's problem.
Rows by_line(Lines& lines, std::function<Row(std::string_view line)> parse);

// Without the quotes in which Windows copies a path.
std::string unquoted(std::string_view text);

// CSV or TSV. The delimiter and the header are found by the column of paths, whose field is then
// named `path_field`, or else "audio_filepath".
Rows table_rows(Lines& lines, const std::string& path_field);

}  // namespace spectrail::dataset
