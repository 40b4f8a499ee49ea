#include "client/dataset/inputs/name_registry.h"

#include <fmt/format.h>

#include "client/dataset/files/checksum.h"
#include "server/audio/file_spool.h"

namespace spectrail::dataset {
namespace {

std::string place_of(const Input& input) {
  if (!input.segment) return std::to_string(input.member_offset);
  return fmt::format("{} {}", input.segment->offset_s, input.segment->duration_s.value_or(0));
}

}  // namespace

NameRegistry::NameRegistry() : holders_(audio::make_file_spool()) {}

bool NameRegistry::add(Input& input) {
  if (!input.problem.empty()) return true;
  const uint64_t hash = checksum_of(input.name);
  for (auto [holder, end] = offsets_by_hash_.equal_range(hash); holder != end; ++holder) {
    int64_t offset = holder->second;
    if (text_at(offset) != input.name) continue;
    const std::string path = text_at(offset);
    std::error_code unknown;
    const bool is_same_file =
        path == input.path || std::filesystem::equivalent(path, input.path, unknown);
    if (is_same_file && text_at(offset) == place_of(input)) return false;
    input.problem = "its results would overwrite those of " +
                    (is_same_file ? "another part of the file" : path);
    input.name.clear();
    return true;
  }
  offsets_by_hash_.emplace(hash, holders_->size());
  std::string texts;
  for (const std::string& text : {input.name, input.path, place_of(input)}) {
    const size_t length = text.size();
    texts.append(reinterpret_cast<const char*>(&length), sizeof length).append(text);
  }
  holders_->append(std::as_bytes(std::span(texts)));
  return true;
}

std::string NameRegistry::text_at(int64_t& offset) const {
  size_t length = 0;
  holders_->read(offset, std::as_writable_bytes(std::span(&length, 1)));
  std::string text(length, '\0');
  holders_->read(offset + int64_t{sizeof length}, std::as_writable_bytes(std::span(text)));
  offset += static_cast<int64_t>(sizeof length + length);
  return text;
}

}  // namespace spectrail::dataset
