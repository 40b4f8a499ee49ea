// What tells users where the results are. All of it follows from the journal.
#pragma once

#include <string>
#include <vector>

#include "client/dataset/stores/store.h"

namespace spectrail::dataset {

// Readers that guess a type from the first samples cannot tell that of an empty list.
enum class WarningsAs { kList, kText };

// As a JSON object, without the outputs and the profile.
std::string describe_input(const Record& record, WarningsAs form);

// A line of JSON for each input in order of name, and then for each of `nameless_failures`.
void write_index(const OutputFolder& folder, v1::OutputFormat format, const Store& store,
                 const std::vector<Record>& nameless_failures);

}  // namespace spectrail::dataset
