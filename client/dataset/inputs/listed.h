#pragma once

#include <set>
#include <string>
#include <vector>

#include "client/dataset/inputs/name_registry.h"

namespace spectrail::dataset {

// What a run has learnt from its listing.
class Listed {
 public:
  struct Distrusted {
    Input archive;
    bool is_damaged = false;  // and not merely out of reach
  };

  // As NameRegistry's.
  bool add(Input& input);
  bool may_have(const std::string& name) const { return names_.may_have(name); }

  // The arguments that could not be listed to their end, or of which no row was understood.
  std::set<std::string> unfinished() const;

  std::vector<Distrusted> distrusted;

 private:
  NameRegistry names_;
  std::set<std::string> broken_off_;
  std::set<std::string> without_good_rows_;
  std::string latest_with_good_row_;
};

}  // namespace spectrail::dataset
