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
#include "client/dataset/support/log.h"

namespace spectrail::dataset {

using Record = journal::Record;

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

  // Waits for any other run that has it open, and drops what a crash has torn off its end.
  Journal(const std::filesystem::path& path, const Log& log);
  // Only to be read, as far as it goes now.
  explicit Journal(const std::filesystem::path& path);

  std::optional<Found> find(const std::string& name) const;
  // In order of name. `visit` must not call the journal.
  void for_each(const std::function<void(const Found&)>& visit,
                const std::function<bool(const std::string& name)>& is_wanted = nullptr) const;
  // Those of earlier runs, oldest first.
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
  bool has_header(const std::filesystem::path& path) const;
  void read_entries();
  std::optional<journal::Entry> read_entry(int64_t& offset) const;
  Found found_at(int64_t offset) const;
  int64_t append(const journal::Entry& entry);

  File file_;
  std::vector<journal::Seal> seals_;
  std::set<std::string> own_files_;
  std::map<int64_t, int64_t> synced_ends_by_begin_;
  int64_t run_begin_ = 0;

  mutable std::mutex mutex_;  // guards all below
  int64_t size_bytes_ = 0;
  int64_t synced_bytes_ = 0;
  std::map<std::string, int64_t> offsets_by_name_;
};

}  // namespace spectrail::dataset
