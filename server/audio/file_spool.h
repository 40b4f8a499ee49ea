#pragma once

#include <cstdint>
#include <memory>

#include "kernels/ops/spool.h"

namespace spectrail::audio {

// A spool that moves to a nameless file under $TMPDIR once it outgrows `memory_bytes`.
std::unique_ptr<Spool> make_file_spool(int64_t memory_bytes = int64_t{4} << 20);

}  // namespace spectrail::audio
