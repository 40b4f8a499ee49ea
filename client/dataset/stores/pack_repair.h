#pragma once

#include "client/dataset/stores/output_folder.h"
#include "client/dataset/stores/pack_format.h"

namespace spectrail::dataset {

// If the journal has lost entries, brings what it says of packs in line with their files. Results
// whose checksums hold are kept, and sealed anew if need be; the others are forgotten. A pack that
// nothing vouches for is moved out of the way. A crash meanwhile only has it done again.
// `has_open_pack` says whether the files of the pack after the last seal are still growing.
void repair_packs(const OutputFolder& folder, const PackFormat& format, bool has_open_pack,
                  const Log& log);

}  // namespace spectrail::dataset
