#pragma once

#include <atomic>
#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "client/cli/files/file.h"

namespace spectrail::cli {

// Where drafts go once they are too large, or too many, for memory. What a killed run left there
// is removed. Thread-safe.
class DraftFolder {
 public:
  explicit DraftFolder(std::filesystem::path path);

 private:
  friend class Draft;

  std::filesystem::path path_;
  std::atomic<uint64_t> next_number_ = 0;
  std::atomic<int64_t> memory_bytes_ = 0;
};

// The content of a file that has no name yet. Methods throw std::system_error.
class Draft {
 public:
  explicit Draft(DraftFolder& folder) : folder_(&folder) {}
  ~Draft();
  Draft(const Draft&) = delete;
  Draft& operator=(const Draft&) = delete;

  void append(std::string bytes);
  // For a header that is known last, and was appended in one piece.
  void replace_start(std::string_view bytes);
  // Ends the writing, so that a draft that waits holds no descriptor.
  void close();

  // For libraries that read or write files themselves. Ends the writing too.
  const std::filesystem::path& path();

  int64_t size() const;
  void read_from(int64_t offset, const TakeBytes& take) const;

  // The file appears whole. If `durably`, it is whole after a power cut too.
  void publish(const std::filesystem::path& target, bool durably = false);

 private:
  void move_to_disk();
  void free_memory();

  DraftFolder* folder_;
  std::vector<std::string> pieces_;
  std::filesystem::path path_;  // empty while it is in memory
  std::optional<File> file_;
  int64_t written_bytes_ = 0;
};

}  // namespace spectrail::cli
