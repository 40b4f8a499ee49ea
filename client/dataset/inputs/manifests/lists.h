// Manifests without a header.
#pragma once

#include "client/dataset/inputs/manifests/rows.h"

namespace spectrail::dataset {

// A path on each line.
Rows path_list_rows(Lines& lines);

// The folder that fairseq's manifest names in its first line, if it is one.
std::optional<std::string> fairseq_root(Lines& lines, const std::filesystem::path& manifest);
// With the labels that lie beside it, a line for each row.
Rows fairseq_rows(Lines& lines, const std::filesystem::path& manifest);

// "path|speaker|text" and its likes. Null if the first line is not so.
Rows piped_path_rows(Lines& lines);
// LJSpeech's "id|text|text". Null unless the first id's audio lies in the usual place below `root`.
Rows piped_id_rows(Lines& lines, const std::filesystem::path& root);

}  // namespace spectrail::dataset
