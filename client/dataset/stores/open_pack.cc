#include "client/dataset/stores/open_pack.h"

#include <fcntl.h>

#include <algorithm>

#include "client/dataset/files/checksum.h"
#include "client/dataset/stores/store.h"

namespace spectrail::dataset {

OpenPack::Growing::Growing(const std::string& path) : file(path, O_RDWR | O_CREAT) {}

OpenPack::OpenPack(const std::string& stem, const PackFormat& format)
    : trailer_(format.trailer), keeps_records_(format.is_parquet) {
  for (const std::string& suffix : format.suffixes)
    files_by_suffix_.try_emplace(suffix, stem + suffix);
}

bool OpenPack::recover(const Record& record) {
  const bool is_next = std::ranges::all_of(record.extents(), [&](const journal::Extent& extent) {
    const auto found = files_by_suffix_.find(extent.suffix());
    return found != files_by_suffix_.end() && found->second.size_bytes == extent.offset() &&
           matches(found->second.file, extent);
  });
  if (!is_next) return false;
  for (const journal::Extent& extent : record.extents())
    files_by_suffix_.at(extent.suffix()).size_bytes += extent.byte_count();
  count(record);
  return true;
}

void OpenPack::add(Record& record, const std::function<void(const Extend&)>& write) {
  // Small pieces, such as headers, wait for a large one.
  constexpr size_t kGatherBytes = 1 << 16;
  struct Added {
    int64_t byte_count = 0;
    Checksum checksum;
    std::string unwritten;
  };
  std::map<std::string, Added> added_by_suffix;
  const auto flush = [&](const std::string& suffix, Added& added) {
    const Growing& growing = files_by_suffix_.at(suffix);
    growing.file.write_at(growing.size_bytes + added.byte_count - std::ssize(added.unwritten),
                          added.unwritten);
    added.unwritten.clear();
  };
  write([&](const std::string& suffix, std::string_view bytes) {
    Added& added = added_by_suffix[suffix];
    added.checksum.add(bytes);
    added.unwritten += bytes;
    added.byte_count += std::ssize(bytes);
    if (added.unwritten.size() >= kGatherBytes) flush(suffix, added);
    return added.byte_count;
  });
  for (auto& [suffix, added] : added_by_suffix) flush(suffix, added);

  record.clear_extents();
  for (const auto& [suffix, added] : added_by_suffix) {
    int64_t& size_bytes = files_by_suffix_.at(suffix).size_bytes;
    journal::Extent& extent = *record.add_extents();
    extent.set_suffix(suffix);
    extent.set_offset(size_bytes);
    extent.set_byte_count(added.byte_count);
    extent.set_checksum(added.checksum.value());
    size_bytes += added.byte_count;
  }
  record.set_row(input_count_);
  count(record);
}

void OpenPack::count(const Record& record) {
  ++input_count_;
  if (keeps_records_) records_.push_back(record);
}

int64_t OpenPack::size_bytes() const {
  int64_t sum = 0;
  for (const auto& [suffix, growing] : files_by_suffix_) sum += growing.size_bytes;
  return sum;
}

journal::Seal OpenPack::close() {
  journal::Seal seal;
  seal.set_input_count(input_count_);
  for (const auto& [suffix, growing] : files_by_suffix_) {
    journal::Extent& file = *seal.add_files();
    file.set_suffix(suffix);
    file.set_byte_count(growing.size_bytes + std::ssize(trailer_));
    growing.file.write_at(growing.size_bytes, trailer_);
    growing.file.truncate(file.byte_count());
  }
  return seal;
}

void OpenPack::sync() const {
  for (const auto& [suffix, growing] : files_by_suffix_) growing.file.sync();
}

}  // namespace spectrail::dataset
