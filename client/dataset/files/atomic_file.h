#pragma once

#include <cstdint>
#include <filesystem>
#include <string_view>

namespace spectrail::dataset {

// A file that appears under its name whole, or not at all. Methods throw std::system_error.
class AtomicFile {
 public:
  explicit AtomicFile(std::filesystem::path target);
  ~AtomicFile();
  AtomicFile(const AtomicFile&) = delete;
  AtomicFile& operator=(const AtomicFile&) = delete;

  // Where it lies until commit(), for libraries that open files themselves.
  const std::filesystem::path& temporary_path() const { return temporary_; }

  void write_at(int64_t offset, std::string_view bytes);
  void commit();

  // For a process that is about to end. Any thread that then makes or drops one waits for ever.
  static void abandon_all();

 private:
  [[noreturn]] void fail() const;

  std::filesystem::path target_;
  std::filesystem::path temporary_;
  int file_ = -1;
  bool committed_ = false;
};

}  // namespace spectrail::dataset
