#include "server/audio/decode/payload.h"

#include <algorithm>
#include <array>
#include <bit>
#include <charconv>
#include <string_view>

#include "server/audio/decode/bytes.h"
#include "server/audio/decode/signatures.h"

namespace spectrail::audio {
namespace {

using enum std::endian;

constexpr int64_t kMaxPaddingBytes = 4096;  // up to the end of a disk's block
constexpr int kMaxHeaders = 1000;           // chunks before the samples

int64_t to_number(std::string_view bytes, std::endian order) {
  return order == little ? little_endian(bytes) : big_endian(bytes);
}

// What programs write to a pipe, where they cannot go back: about 2^31, 2^32 or 2^63.
bool is_placeholder(int64_t size) {
  constexpr int64_t kSlack = 1 << 16;
  return std::ranges::any_of(
      std::array<int64_t, 4>{0x7F000000, 0x80000000, 0xFFFFFFFF, kLargestNumber},
      [=](int64_t usual) { return std::abs(size - usual) < kSlack; });
}

struct ChunkLayout {
  std::string_view magic;
  std::string_view samples_id;
  std::endian order = little;
  int lead_bytes = 0;  // of the samples' chunk
  int first_chunk = 12;
  int id_bytes = 4;
  int size_bytes = 4;
  int alignment = 2;
  int counted_header_bytes = 0;

  int64_t header_bytes() const { return id_bytes + size_bytes; }
  int64_t padded(int64_t size) const { return (size + alignment - 1) / alignment * alignment; }
  int64_t body_bytes(const Spool& file, int64_t chunk) const {
    const int64_t size = to_number(bytes_at(file, chunk + id_bytes, size_bytes), order);
    return std::max<int64_t>(0, size - counted_header_bytes);
  }
};

constexpr std::array<ChunkLayout, 6> kLayouts{{{"RIFF", "data"},
                                               {"RF64", "data"},
                                               {"RIFX", "data", big},
                                               {"FORM", "SSND", big, 8},
                                               {"caff", "data", big, 4, 8, 4, 8, 1},
                                               {"riff", "data", little, 0, 40, 16, 8, 8, 24}}};

bool starts_anew(const Spool& file, int64_t offset) {
  return offset < file.size() &&
         has_signature(bytes_at(file, skip_tags(file, offset), kSignatureBytes));
}

bool is_chunk_or_tag(const Spool& file, const ChunkLayout& layout, int64_t offset) {
  const std::string id = bytes_at(file, offset, 4);
  return id.starts_with("ID3") || id == "APET" || id == "LIST" || starts_anew(file, offset) ||
         (std::ranges::all_of(id, [](char c) { return c >= ' ' && c <= '~'; }) &&
          layout.body_bytes(file, offset) <= file.size() - offset);
}

// A recorder that crashes leaves no length, or the last that it saved.
Payload judge_length(const Spool& file, int64_t offset, int64_t promised, bool has_trailer) {
  const int64_t held = std::max<int64_t>(0, file.size() - offset);
  if (is_placeholder(promised) && !has_trailer) promised = 0;
  const int64_t padding = promised > 0 ? kMaxPaddingBytes : 0;
  return {offset, held, promised, !has_trailer && held > promised + padding};
}

const ChunkLayout* layout_of(std::string_view magic) {
  const auto* const layout = std::ranges::find(kLayouts, magic, &ChunkLayout::magic);
  return layout != kLayouts.end() ? layout : nullptr;
}

// The offset of the first chunk that has this name.
std::optional<int64_t> walk_to(const Spool& file, const ChunkLayout& layout, std::string_view id) {
  int64_t chunk = layout.first_chunk;
  for (int i = 0; i < kMaxHeaders && chunk < file.size(); ++i) {
    if (bytes_at(file, chunk, 4) == id) return chunk;
    chunk += layout.header_bytes() + layout.padded(layout.body_bytes(file, chunk));
  }
  return std::nullopt;
}

std::optional<Payload> read_samples_chunk(const Spool& file, const ChunkLayout& layout) {
  const std::optional<int64_t> chunk = walk_to(file, layout, layout.samples_id);
  if (!chunk) return std::nullopt;
  const int64_t body = *chunk + layout.header_bytes();
  int64_t size = layout.body_bytes(file, *chunk);
  if (const auto long_sizes = layout.magic == "RF64" ? walk_to(file, layout, "ds64") : std::nullopt)
    size = to_number(bytes_at(file, *long_sizes + layout.header_bytes() + 8, 8), little);
  // Some writers forget the padding.
  const bool has_trailer = is_chunk_or_tag(file, layout, body + layout.padded(size)) ||
                           is_chunk_or_tag(file, layout, body + size);
  const int64_t lead =
      layout.lead_bytes + (layout.magic == "FORM" ? to_number(bytes_at(file, body, 4), big) : 0);
  return judge_length(file, body + lead, std::max<int64_t>(0, size - lead), has_trailer);
}

std::optional<Payload> read_sphere_header(const Spool& file) {
  constexpr int64_t kHeaderBytes = 1024;
  const std::string header = bytes_at(file, 0, kHeaderBytes);
  if (header.find("embedded-") != std::string::npos) return std::nullopt;  // it is compressed
  const auto field = [&]<class T>(std::string_view name, T value) -> int64_t {
    if (const size_t at = header.find(name); at != std::string::npos) {
      std::from_chars(header.data() + at + name.size(), header.data() + header.size(), value);
    }
    return value;
  };
  const int64_t promised = field("sample_count -i ", uint32_t{0}) *
                           field("channel_count -i ", uint16_t{1}) *
                           field("sample_n_bytes -i ", uint8_t{1});
  return judge_length(file, kHeaderBytes, promised, starts_anew(file, kHeaderBytes + promised));
}

}  // namespace

std::optional<Payload> find_payload(const Spool& file) {
  const std::string magic = bytes_at(file, 0, 4);
  if (magic == "NIST") return read_sphere_header(file);
  if (magic == ".snd" || magic == "dns.") {
    const auto field = [&](int64_t at) {
      return to_number(bytes_at(file, at, 4), magic == ".snd" ? big : little);
    };
    return judge_length(file, field(4), field(8), starts_anew(file, field(4) + field(8)));
  }
  const ChunkLayout* const layout = layout_of(magic);
  return layout != nullptr ? read_samples_chunk(file, *layout) : std::nullopt;
}

std::optional<Slice> find_chunk(const Spool& file, std::string_view id) {
  const ChunkLayout* const layout = layout_of(bytes_at(file, 0, 4));
  if (layout == nullptr) return std::nullopt;
  const std::optional<int64_t> chunk = walk_to(file, *layout, id);
  if (!chunk) return std::nullopt;
  return Slice(file).from(*chunk + layout->header_bytes()).until(layout->body_bytes(file, *chunk));
}

}  // namespace spectrail::audio
