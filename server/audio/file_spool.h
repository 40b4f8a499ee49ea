#pragma once

#include <cstdint>
#include <memory>
#include <string>

#include "kernels/ops/spool.h"

namespace spectrail::audio {

inline constexpr int64_t kUsualSpoolMemoryBytes = int64_t{4} << 20;

// A spool that moves to a nameless file under $TMPDIR once it outgrows `memory_bytes`.
std::unique_ptr<Spool> make_file_spool(int64_t memory_bytes = kUsualSpoolMemoryBytes);

// One that begins with these bytes, which it need not copy.
std::unique_ptr<Spool> make_file_spool(std::string first_bytes);

}  // namespace spectrail::audio
