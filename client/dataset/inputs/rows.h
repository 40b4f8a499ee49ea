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

namespace spectrail::dataset {

struct Field {
  std::string name;
  std::string text;
  bool is_json = false;            // and not a string
  bool has_decimal_comma = false;  // for certain, if it has a comma
};

struct Row {
  int64_t line_number = 0;
  std::vector<Field> fields;
  std::string problem;
};

// Gives the next row, or nothing at the end. Throws Error if the file as a whole is wrong.
using Rows = std::function<std::optional<Row>()>;

// A field's name as it is compared: "Audio Filepath" is "audio_filepath".
std::string plain_name(std::string_view name);

// Which of `names` is that of the audio's path: `chosen` or, if that is empty, the most usual.
std::optional<size_t> find_path_field(const std::vector<std::string>& names,
                                      std::string_view chosen);

// These give the fields "path", and for Kaldi "id".
Rows path_list_rows(Lines& lines);
Rows kaldi_rows(Lines& lines);

// An object on each line, or one array of objects.
Rows json_rows(Lines& lines);

// CSV or TSV. The delimiter and the header are found by the column of paths, whose field is then
// named `path_field`, or else "audio_filepath".
Rows table_rows(Lines& lines, const std::string& path_field);

}  // namespace spectrail::dataset
