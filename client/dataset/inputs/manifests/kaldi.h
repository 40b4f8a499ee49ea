#pragma once

#include "client/dataset/inputs/manifests/rows.h"

namespace spectrail::dataset {

// A script file's whole recordings. wav.scp gets the labels beside it, unless those are of
// segments.
Rows kaldi_script_rows(Lines& lines, const std::filesystem::path& script,
                       const std::string& encoding, const Listener& listener);

// The utterances of a data folder's "segments", with their labels.
Rows kaldi_segment_rows(Lines& segments, const std::filesystem::path& folder,
                        const std::string& encoding);

}  // namespace spectrail::dataset
