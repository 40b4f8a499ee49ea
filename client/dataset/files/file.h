#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <span>
#include <string_view>

#include "server/audio/descriptor.h"

namespace spectrail::dataset {

using TakeBytes = std::function<void(std::string_view piece)>;

// An open file. Methods throw std::system_error, which names it.
class File {
 public:
  // `flags` are open(2)'s.
  File(std::filesystem::path path, int flags);

  int64_t size() const;
  // Fills `bytes` as far as the file goes, and returns the count.
  size_t read_at(int64_t offset, std::span<char> bytes) const;
  // All of the range, in pieces that are a power of two long but for the last.
  void read_range(int64_t offset, int64_t byte_count, const TakeBytes& take) const;

  void write_at(int64_t offset, std::string_view bytes) const;
  void truncate(int64_t size_bytes) const;
  // Network file systems report a failed write only here.
  void close();

  // These return once the bytes would outlast a power cut.
  void sync() const;
  void sync_file_system() const;

  // Until the file is closed. These do nothing on a file system without locks. The first fails, and
  // the second calls `before_waiting`, if another process has the lock.
  bool try_lock() const;
  void lock(const std::function<void()>& before_waiting) const;

 private:
  void check(bool succeeded, const char* action) const;

  std::filesystem::path path_;
  audio::Descriptor descriptor_;
};

// With its parents. Throws std::system_error.
void create_folder(const std::filesystem::path& folder);

}  // namespace spectrail::dataset
