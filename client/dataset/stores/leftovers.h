// Results whose inputs a run has not listed.
#pragma once

#include <string>
#include <vector>

#include "client/dataset/inputs/listed.h"
#include "client/dataset/inputs/listing.h"
#include "client/dataset/stores/journal.h"

namespace spectrail::dataset {

struct Leftovers {
  // Their manifest or folder no longer has them, or is gone.
  std::vector<std::string> names;
  // The same, of inputs that failed and so have no results.
  std::vector<std::string> failed_names;
  // These come from manifests and folders that the run was not given.
  int64_t other_count = 0;
  std::string other_example;
};

// Nothing is left over of an argument whose listing is unfinished.
Leftovers find_leftovers(const Journal& journal, const Listing& listing, const Listed& listed);

}  // namespace spectrail::dataset
