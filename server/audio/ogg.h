// What an Ogg file's first and last pages say of it.
#pragma once

#include "kernels/ops/spool.h"

namespace spectrail::audio {

// Throws Error for an Ogg file whose first page or Vorbis headers are damaged, on which libsndfile
// would leak memory.
void check_ogg_headers(const Spool& file);

struct OggEnd {
  bool is_cut = false;
  bool is_of_another_stream = false;  // than the first page's
};

// Nothing is amiss in a file of another kind.
OggEnd inspect_ogg_end(const Spool& file);

}  // namespace spectrail::audio
