#pragma once

#include "client/dataset/stores/store.h"

namespace spectrail::dataset {

// A script for each feature and, where there are such labels, text, utt2spk and spk2utt.
void write_kaldi_files(const OutputFolder& folder, const v1::AnalyzeConfig& config,
                       const Store& store, const Log& log);

}  // namespace spectrail::dataset
