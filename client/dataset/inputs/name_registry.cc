#include "client/dataset/inputs/name_registry.h"

#include <fmt/format.h>

#include "client/dataset/files/checksum.h"
#include "client/dataset/support/urls.h"
#include "server/audio/file_spool.h"

namespace spectrail::dataset {
namespace {

std::string place_of(const Input& input) {
  std::string place = std::to_string(input.bytes ? input.bytes->offset : input.member_offset);
  if (const std::optional<audio::Segment>& part = input.segment)
    place += fmt::format(" {} {} {} {}", part->offset_s, part->duration_s.value_or(0),
                         part->first_sample, part->sample_count.value_or(0));
  if (const std::optional<audio::Remix>& remix = input.remix)
    place += fmt::format(" [{}] {} {}", fmt::join(remix->channels, ","), remix->mixes_down,
                         remix->sample_rate_hz);
  return place;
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
                    (is_same_file ? "another part of the file" : public_path(path));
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

bool NameRegistry::may_have(const std::string& name) const {
  return offsets_by_hash_.contains(checksum_of(name));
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
