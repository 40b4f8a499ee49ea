#include "client/dataset/stores/releases.h"

#include "kernels/support/error.h"

namespace spectrail::dataset {

void warn_of_mixed_releases(const Journal& journal, const Log& log) {
  std::map<std::string, int64_t> counts;
  journal.for_each([&](const Journal::Found& found) {
    for (const journal::Output& output : found.record.outputs())
      ++counts[output.release().empty() ? "0.1.0" : output.release()];
  });
  if (counts.size() < 2) return;
  std::vector<std::string> parts;
  parts.reserve(counts.size());
  for (const auto& [release, count] : counts)
    parts.push_back(fmt::format("{} from {:.40}", count, release));
  log("warning", "",
      fmt::format("the results come from {} versions of Spectrail, whose values may differ: {}; "
                  "--restart makes them all again",
                  counts.size(), fmt::join(parts, ", ")));
}

}  // namespace spectrail::dataset
