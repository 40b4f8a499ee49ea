#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>

#include "kernels/ops/spool.h"

namespace spectrail::audio {

inline constexpr int64_t kUsualSpoolMemoryBytes = int64_t{4} << 20;

// For the files of all spools in this process together. Past it, a spool throws an Error of
// Fault::kDiskFull, as it does on a full disk.
void set_spool_limit_mib(int64_t mib);

// A spool that moves to a nameless file under $TMPDIR once it outgrows `memory_bytes`.
std::unique_ptr<Spool> make_file_spool(int64_t memory_bytes = kUsualSpoolMemoryBytes);

// One that begins with these bytes, which it need not copy.
std::unique_ptr<Spool> make_file_spool(std::string first_bytes);

// Bytes that lie elsewhere and must outlive it. Nothing can be appended.
std::unique_ptr<const Spool> make_spool_view(std::string_view bytes);

}  // namespace spectrail::audio
