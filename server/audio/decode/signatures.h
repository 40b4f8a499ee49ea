// Where one file ends and the next begins, in a file that was joined from several.
#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "server/audio/decode/bytes.h"

namespace spectrail::audio {

inline constexpr int64_t kSignatureBytes = 32;

// Whether these bytes begin as a header does, with more in common than chance would give.
bool has_signature(std::string_view head);

// The next header that is of the same kind as the file's first.
std::optional<int64_t> find_next_header(const Spool& file, int64_t from);

// For the libraries, which would read on into a second file or pass over it.
Slice first_part_of(const Slice& file);

}  // namespace spectrail::audio
