#include "client/dataset/stores/leftovers.h"

#include <filesystem>

#include "client/dataset/stores/records.h"

namespace spectrail::dataset {
namespace {

std::string without_last_slash(std::string path) {
  while (path.size() > 1 && path.ends_with('/')) path.pop_back();
  return path;
}

}  // namespace

Leftovers find_leftovers(const Journal& journal, const Listing& listing, const Listed& listed) {
  const Recorder recorder;
  std::set<std::string> unfinished;
  for (const std::string& argument : listed.unfinished())
    unfinished.insert(recorder.absolute(argument));
  Leftovers leftovers;
  std::map<std::string, bool> is_judged;  // by argument: whether this run knows all that it has
  const auto judges = [&](const std::string& argument) {
    if (is_judged.empty()) {
      for (const std::filesystem::path& path : listing.paths) {
        const std::string own = recorder.absolute(path);
        is_judged[without_last_slash(own)] = !unfinished.contains(own);
      }
    }
    // One that is gone may have been moved to where it could not be listed. Release 0.1.0 noted
    // none.
    const auto [known, is_new] = is_judged.try_emplace(without_last_slash(argument));
    if (is_new)
      known->second = unfinished.empty() && argument != kStandardInput && !is_still_there(argument);
    return known->second;
  };
  journal.for_each(
      [&](const Journal::Found& found) {
        const Record& record = found.record;
        const bool has_results = !record.outputs().empty();
        if (!has_results && record.error().empty()) return;
        if (judges(record.listed_by())) {
          (has_results ? leftovers.names : leftovers.failed_names).push_back(record.name());
        } else if (has_results && !unfinished.contains(record.listed_by()) &&
                   leftovers.other_count++ == 0) {
          leftovers.other_example = record.listed_by();
        }
      },
      [&](const std::string& name) { return !listed.may_have(name); });
  return leftovers;
}

}  // namespace spectrail::dataset
