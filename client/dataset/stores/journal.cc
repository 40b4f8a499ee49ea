#include "client/dataset/stores/journal.h"

#include <fcntl.h>
#include <google/protobuf/io/coded_stream.h>

#include <algorithm>
#include <cstring>
#include <system_error>
#include <utility>

#include "client/dataset/files/checksum.h"
#include "client/dataset/stores/journal_checks.h"
#include "kernels/support/error.h"

namespace spectrail::dataset {
namespace {

constexpr std::string_view kJournalTitle = "Spectrail journal, version ";
constexpr std::string_view kJournalHeader = "Spectrail journal, version 1\n";

// Comes before each entry.
struct Frame {
  uint32_t byte_count = 0;
  uint32_t checksum = 0;
};

Frame frame_of(std::string_view bytes) {
  return {static_cast<uint32_t>(bytes.size()), static_cast<uint32_t>(checksum_of(bytes))};
}

// An entry is one field, whose own length follows from the frame's. That spares most checksums.
bool may_begin_entry(std::string_view bytes) {
  constexpr unsigned kTypeBits = 7;
  constexpr unsigned kLengthDelimited = 2;
  if (bytes.size() < sizeof(Frame) + 2) return false;
  Frame frame;
  std::memcpy(&frame, bytes.data(), sizeof frame);
  bytes.remove_prefix(sizeof frame);
  google::protobuf::io::CodedInputStream field(reinterpret_cast<const uint8_t*>(bytes.data()),
                                               static_cast<int>(bytes.size()));
  uint32_t length = 0;
  return (field.ReadTag() & kTypeBits) == kLengthDelimited && field.ReadVarint32(&length) &&
         length + field.CurrentPosition() == frame.byte_count;
}

}  // namespace

Journal::Journal(const std::filesystem::path& path, Mode mode)
    : file_(path, mode == Mode::kRead ? O_RDONLY : O_RDWR | O_CREAT) {
  if (mode == Mode::kWrite) file_.lock([] {});
  read_entries(path);
  if (mode == Mode::kWrite) file_.write_at(0, kJournalHeader);
}

// Damaged bytes stay where they are, so that offsets hold and a journal on S3 only grows.
void Journal::read_entries(const std::filesystem::path& path) {
  std::string header(kJournalHeader.size(), '\0');
  file_.read_at(0, header);
  const char version = header[kJournalTitle.size()];
  require(!header.starts_with(kJournalTitle) || version <= '1' || version > '9',
          "{} is from a later release of Spectrail", path.string());
  int64_t offset = std::ssize(kJournalHeader);
  size_bytes_ = synced_bytes_ = run_begin_ = std::max(file_.size(), offset);
  while (offset < size_bytes_) {
    const int64_t begin = offset;
    const std::optional<journal::Entry> entry = read_entry(offset);
    if (!entry) {
      offset = find_entry_after(offset);
      damage_ = std::max(damage_, offset < size_bytes_ ? Damage::kWithin : Damage::kAtEnd);
      continue;
    }
    if (!is_plausible(*entry)) continue;  // its work is then done again
    if (entry->has_record()) offsets_by_name_[entry->record().name()] = begin;
    if (entry->has_seal()) seals_.push_back(entry->seal());
    if (entry->has_own_file()) own_files_.insert(entry->own_file());
    if (entry->has_synced()) synced_ends_by_begin_[entry->synced().begin()] = entry->synced().end();
    if (entry->has_repaired()) damage_ = Damage::kNone;
  }
}

// Or else the end.
int64_t Journal::find_entry_after(int64_t offset) const {
  constexpr size_t kSearchBytes = 1 << 16;
  constexpr size_t kEntryStartBytes = sizeof(Frame) + 10;
  for (++offset; offset < size_bytes_; offset += kSearchBytes) {
    std::string bytes(kSearchBytes + kEntryStartBytes, '\0');
    bytes.resize(file_.read_at(offset, bytes));
    for (size_t i = 0; i < std::min(kSearchBytes, bytes.size()); ++i) {
      const int64_t begin = offset + static_cast<int64_t>(i);
      if (int64_t end = begin;
          may_begin_entry(std::string_view(bytes).substr(i, kEntryStartBytes)) && read_entry(end))
        return begin;
    }
  }
  return size_bytes_;
}

void Journal::mark_repaired() {
  journal::Entry entry;
  entry.mutable_repaired();
  const std::scoped_lock lock(mutex_);
  if (damage_ != Damage::kNone) append(entry);
  damage_ = Damage::kNone;
}

std::optional<Journal::Found> Journal::find(const std::string& name) const {
  const std::scoped_lock lock(mutex_);
  const auto found = offsets_by_name_.find(name);
  if (found == offsets_by_name_.end()) return std::nullopt;
  return found_at(found->second);
}

void Journal::for_each(const std::function<void(const Found&)>& visit,
                       const std::function<bool(const std::string& name)>& is_wanted) const {
  const std::scoped_lock lock(mutex_);
  for (const auto& [name, offset] : offsets_by_name_) {
    if (!is_wanted || is_wanted(name)) visit(found_at(offset));
  }
}

void Journal::add_own_file(const std::string& name) {
  journal::Entry entry;
  entry.set_own_file(name);
  const std::scoped_lock lock(mutex_);
  if (!own_files_.insert(name).second) return;
  append(entry);
  file_.sync();
}

int64_t Journal::size_bytes() const {
  const std::scoped_lock lock(mutex_);
  return size_bytes_;
}

void Journal::add(const Record& record) {
  journal::Entry entry;
  *entry.mutable_record() = record;
  const std::scoped_lock lock(mutex_);
  const int64_t offset = append(entry);
  offsets_by_name_[record.name()] = offset;
}

void Journal::add(const journal::Seal& seal) {
  journal::Entry entry;
  *entry.mutable_seal() = seal;
  std::unique_lock lock(mutex_);
  append(entry);
  seals_.push_back(seal);
  lock.unlock();
  file_.sync();
}

void Journal::sync_results() {
  std::unique_lock lock(mutex_);
  if (size_bytes_ == synced_bytes_) return;
  journal::Entry entry;
  entry.mutable_synced()->set_begin(run_begin_);
  entry.mutable_synced()->set_end(size_bytes_);
  lock.unlock();
  file_.sync_file_system();
  lock.lock();
  const bool has_grown = size_bytes_ != entry.synced().end();
  append(entry);
  if (!has_grown) synced_bytes_ = size_bytes_;
}

// Advances `offset` past the entry, if there is a whole one.
std::optional<journal::Entry> Journal::read_entry(int64_t& offset) const {
  constexpr size_t kUsualBytes = 1024;
  std::string bytes(kUsualBytes, '\0');
  const size_t read_bytes = file_.read_at(offset, bytes);
  Frame frame;
  std::memcpy(&frame, bytes.data(), sizeof frame);
  const auto whole_bytes = static_cast<int64_t>(sizeof frame + frame.byte_count);
  if (whole_bytes > size_bytes_ - offset || !may_begin_entry(bytes)) return std::nullopt;
  bytes.resize(whole_bytes);
  if (bytes.size() > read_bytes) file_.read_at(offset, bytes);
  bytes.erase(0, sizeof frame);
  journal::Entry entry;
  if (frame_of(bytes).checksum != frame.checksum || !entry.ParseFromString(bytes))
    return std::nullopt;
  offset += whole_bytes;
  return entry;
}

Journal::Found Journal::found_at(int64_t offset) const {
  const auto after = synced_ends_by_begin_.upper_bound(offset);
  Found found{
      .is_synced = after != synced_ends_by_begin_.begin() && offset < std::prev(after)->second,
      .is_of_this_run = offset >= run_begin_};
  std::optional<journal::Entry> entry = read_entry(offset);
  if (!entry)
    throw std::system_error(EIO, std::generic_category(), "the journal has changed under this run");
  found.record.Swap(entry->mutable_record());
  return found;
}

int64_t Journal::append(const journal::Entry& entry) {
  std::string bytes = entry.SerializeAsString();
  const Frame frame = frame_of(bytes);
  bytes.insert(0, reinterpret_cast<const char*>(&frame), sizeof frame);
  file_.write_at(size_bytes_, bytes);
  return std::exchange(size_bytes_, size_bytes_ + std::ssize(bytes));
}

}  // namespace spectrail::dataset
