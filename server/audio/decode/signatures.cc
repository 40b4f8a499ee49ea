#include "server/audio/decode/signatures.h"

#include <algorithm>
#include <array>
#include <bit>

#include "server/audio/decode/payload.h"

namespace spectrail::audio {
namespace {

using namespace std::string_view_literals;

// Each of the next four gives a size that the first file has at least, to spare a search.

int64_t least_size(const Spool& /*file*/) {
  return 1;
}

int64_t size_by_payload(const Spool& file) {
  const std::optional<Payload> payload = find_payload(file);
  if (!payload) return 1;
  const bool is_credible = !payload->runs_on && payload->promised_bytes <= payload->held_bytes;
  return payload->offset + (is_credible ? payload->promised_bytes : 0);
}

int64_t size_by_boxes(const Spool& file) {
  int64_t offset = 0;
  while (offset < file.size()) {
    const std::string header = bytes_at(file, offset, 16);
    int64_t size = big_endian(header.substr(0, 4));
    if (size == 1) size = big_endian(header.substr(8));
    if (size < 8 || size > file.size() - offset || (offset > 0 && header.substr(4, 4) == "ftyp"))
      break;
    offset += size;
  }
  return std::max<int64_t>(1, offset);
}

// Matroska's header, and then its one segment.
int64_t size_by_elements(const Spool& file) {
  int64_t offset = 0;
  for (int element = 0; element < 2; ++element) {
    // After the id, a size tells its own width by its leading zeros. All ones leave it open.
    const std::string field = bytes_at(file, offset + 4, 8);
    const int width = std::countl_zero(static_cast<uint8_t>(field[0])) + 1;
    if (width > 8) return 1;
    const int64_t all_ones = (int64_t{1} << 7 * width) - 1;
    const int64_t size = big_endian(field.substr(0, width)) & all_ones;
    offset += 4 + width + size;
    if (size == all_ones || offset > file.size()) return 1;
  }
  return offset;
}

struct Signature {
  std::string_view pattern;
  // Null where the decoder finds the end.
  int64_t (*known_size)(const Spool&) = nullptr;
};

constexpr std::array kSignatures{
    Signature{"RIFF????WAVE", size_by_payload},
    Signature{"RIFX????WAVE", size_by_payload},
    Signature{"RF64????WAVE", size_by_payload},
    Signature{"riff\x2E\x91\xCF\x11", size_by_payload},
    Signature{"FORM????AIF", size_by_payload},
    Signature{"caff\0\1\0\0"sv, size_by_payload},
    Signature{".snd\0\0\0"sv, size_by_payload},
    Signature{"NIST_1A\n", size_by_payload},
    Signature{"\0\0\0?ftyp"sv, size_by_boxes},
    Signature{"\x1A\x45\xDF\xA3?\x42\x86\x81", size_by_elements},
    Signature{"\x1A\x45\xDF\xA3????????\x42\x86\x81", size_by_elements},
    Signature{"\x30\x26\xB2\x75\x8E\x66\xCF\x11", least_size},
    Signature{"RIFF????AVI ", least_size},
    Signature{"FLV\1?\0\0\0\x09"sv, least_size},
    Signature{"#!AMR\n", least_size},
    Signature{"#!AMR-WB\n", least_size},
    Signature{"fLaC?\0\0\x22"sv},
    Signature{"OggS\0\2\0\0"sv},
    Signature{"wvpk???\0?\4"sv},
};

const Signature* signature_of(std::string_view head) {
  const auto* const found = std::ranges::find_if(
      kSignatures, [&](const Signature& row) { return starts_like(head, row.pattern); });
  return found != kSignatures.end() ? found : nullptr;
}

}  // namespace

bool has_signature(std::string_view head) {
  return signature_of(head) != nullptr;
}

std::optional<int64_t> find_next_header(const Spool& file, int64_t from) {
  const Signature* const own = signature_of(bytes_at(file, 0, kSignatureBytes));
  return own != nullptr ? find_pattern(file, own->pattern, from) : std::nullopt;
}

Slice first_part_of(const Slice& file) {
  const Signature* const own = signature_of(bytes_at(file, 0, kSignatureBytes));
  if (own == nullptr || own->known_size == nullptr) return file;
  const int64_t size = std::max<int64_t>(1, own->known_size(file));
  if (size >= file.size()) return file;
  if (has_signature(bytes_at(file, skip_tags(file, size), kSignatureBytes)))
    return file.until(size);
  return file.until(find_pattern(file, own->pattern, size).value_or(file.size()));
}

}  // namespace spectrail::audio
