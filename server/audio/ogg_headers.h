#pragma once

#include "kernels/ops/spool.h"

namespace spectrail::audio {

// Throws Error for an Ogg file whose first page or Vorbis headers are damaged, on which libsndfile
// would leak memory.
void check_ogg_headers(const Spool& file);

}  // namespace spectrail::audio
