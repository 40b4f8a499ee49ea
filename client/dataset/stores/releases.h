// Which releases made a job's results. A later one may compute a feature better, and so otherwise.
#pragma once

#include "client/dataset/stores/journal.h"

namespace spectrail::dataset {

void warn_of_mixed_releases(const Journal& journal, const Log& log);

}  // namespace spectrail::dataset
