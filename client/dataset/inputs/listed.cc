#include "client/dataset/inputs/listed.h"

namespace spectrail::dataset {

bool Listed::add(Input& input) {
  if (input.ends_listing()) broken_off_.insert(input.listed_by);
  if (input.listed_by != latest_with_good_row_ && !input.problem.empty()) {
    without_good_rows_.insert(input.listed_by);
  } else if (input.listed_by != latest_with_good_row_) {
    without_good_rows_.erase(latest_with_good_row_ = input.listed_by);
  }
  return names_.add(input);
}

std::set<std::string> Listed::unfinished() const {
  std::set<std::string> all = broken_off_;
  all.insert(without_good_rows_.begin(), without_good_rows_.end());
  return all;
}

}  // namespace spectrail::dataset
