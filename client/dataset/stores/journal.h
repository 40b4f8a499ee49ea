#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <map>
#include <mutex>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "client/dataset/files/file.h"
#include "client/dataset/stores/journal.pb.h"

namespace spectrail::dataset {

using Record = journal::Record;

// It makes the journal forget that input.
inline Record empty_record(const std::string& name) {
  Record record;
  record.set_name(name);
  return record;
}

// A file that only grows, and so survives a crash at any byte. Memory holds only each name and
// where its record lies. Thread-safe. Methods throw std::system_error, and the constructor also
// Error.
class Journal {
 public:
  struct Found {
    Record record;
    bool is_synced = false;  // a power cut cannot have taken its results
    bool is_of_this_run = false;
  };

  // Bytes that are no entry, since the last repair. A power cut leaves some at the end.
  enum class Damage { kNone, kAtEnd, kWithin };
  enum class Mode { kRead, kWrite };

  // To write, it waits for any other run that has it open. To read, it takes what is there now.
  Journal(const std::filesystem::path& path, Mode mode);

  Damage damage() const { return damage_; }
  void mark_repaired();

  std::optional<Found> find(const std::string& name) const;
  // In order of name. `visit` must not call the journal.
  void for_each(const std::function<void(const Found&)>& visit,
                const std::function<bool(const std::string& name)>& is_wanted = nullptr) const;
  // Oldest first. Not while another thread adds one.
  const std::vector<journal::Seal>& seals() const { return seals_; }

  // In the output folder, besides the results and their index.
  const std::set<std::string>& own_files() const { return own_files_; }
  void add_own_file(const std::string& name);

  int64_t size_bytes() const;

  void add(const Record& record);
  // Returns once it and all before it are on the disk.
  void add(const journal::Seal& seal);

  // Puts the results of this run's records on the disk, with all else in their file system.
  void sync_results();

 private:
  void read_entries(const std::filesystem::path& path);
  int64_t find_entry_after(int64_t offset) const;
  std::optional<journal::Entry> read_entry(int64_t& offset) const;
  Found found_at(int64_t offset) const;
  int64_t append(const journal::Entry& entry);

  File file_;
  std::vector<journal::Seal> seals_;
  std::set<std::string> own_files_;
  std::map<int64_t, int64_t> synced_ends_by_begin_;
  int64_t run_begin_ = 0;
  Damage damage_ = Damage::kNone;

  mutable std::mutex mutex_;  // guards all below
  int64_t size_bytes_ = 0;
  int64_t synced_bytes_ = 0;
  std::map<std::string, int64_t> offsets_by_name_;
};

}  // namespace spectrail::dataset
