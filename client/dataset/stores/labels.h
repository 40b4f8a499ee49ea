// The labels that other programs have places for, under their many names.
#pragma once

#include <optional>
#include <string>

#include "client/dataset/inputs/manifests/json.h"
#include "client/dataset/stores/journal.h"

namespace spectrail::dataset {

enum class Label { kText, kSpeaker, kLanguage, kGender };

Json labels_of(const Record& record);

// Removes it from the labels.
std::optional<std::string> take_label(Json& labels, Label label);

}  // namespace spectrail::dataset
