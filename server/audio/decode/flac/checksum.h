#pragma once

#include <cstdint>
#include <span>
#include <vector>

namespace spectrail::audio::flac {

// Whether the bytes end with the right CRC-16 of those before it.
bool ends_with_its_checksum(std::span<const uint8_t> frame, std::vector<uint64_t>& scratch);

// Likewise, for a header's CRC-8.
bool ends_with_its_header_checksum(std::span<const uint8_t> header);

}  // namespace spectrail::audio::flac
