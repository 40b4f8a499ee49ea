// What tells users where the results are. All of it follows from the journal.
#pragma once

#include <string>
#include <vector>

#include "client/dataset/stores/store.h"

namespace spectrail::dataset {

// As a JSON object, without the outputs.
std::string describe_input(const Record& record);

// A line of JSON for each input in order of name, and then for each of `nameless_failures`.
void write_index(const Layout& layout, v1::OutputFormat format, const Journal& journal,
                 const Store& store, const std::vector<Record>& nameless_failures,
                 TemporaryFolder& temporaries);

// Kaldi's script file for one feature, in order of key.
void write_script(const Layout& layout, const std::string& feature, const Journal& journal,
                  const Store& store, TemporaryFolder& temporaries);

}  // namespace spectrail::dataset
