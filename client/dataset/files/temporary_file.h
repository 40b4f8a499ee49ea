#pragma once

#include <atomic>
#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "client/dataset/files/file.h"

namespace spectrail::dataset {

// Where temporary files go once they are too large, or too many, for memory. What a killed run left
// there is removed. Thread-safe.
class TemporaryFolder {
 public:
  explicit TemporaryFolder(std::filesystem::path path);

 private:
  friend class TemporaryFile;

  std::filesystem::path path_;
  std::atomic<uint64_t> next_number_ = 0;
  std::atomic<int64_t> memory_bytes_ = 0;
  std::atomic<bool> has_unnamed_files_ = true;
};

// The content of a file that has no name yet. Methods throw std::system_error.
class TemporaryFile {
 public:
  // It stays in memory up to that size, unless the folder holds too much there.
  explicit TemporaryFile(TemporaryFolder& folder, int64_t max_memory_bytes = int64_t{1} << 19)
      : folder_(&folder), max_memory_bytes_(max_memory_bytes) {}
  ~TemporaryFile();
  TemporaryFile(const TemporaryFile&) = delete;
  TemporaryFile& operator=(const TemporaryFile&) = delete;

  void append(std::string bytes);
  // Takes all that the other holds, without a copy if that is in memory.
  void append(TemporaryFile& other);
  // For a header that is known last, and was appended in one piece.
  void replace_start(std::string_view bytes);
  // Ends the writing, so that a temporary file that waits holds no descriptor.
  void close();

  // For libraries that read or write files themselves. Ends the writing too.
  const std::filesystem::path& path();

  int64_t size() const;
  void read_from(int64_t offset, const TakeBytes& take) const;

  // The file appears whole. If `durably`, it is whole after a power cut too.
  void publish(const std::string& target, bool durably = false);

 private:
  bool publish_unnamed(const std::string& target);
  void move_to_disk();
  void free_memory();

  TemporaryFolder* folder_;
  int64_t max_memory_bytes_;
  std::vector<std::string> pieces_;
  std::filesystem::path path_;  // empty while it is in memory
  std::optional<File> file_;
  int64_t written_bytes_ = 0;
};

}  // namespace spectrail::dataset
