#include "client/dataset/files/atomic_file.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <cstdio>
#include <mutex>
#include <set>
#include <system_error>
#include <utility>

namespace spectrail::dataset {
namespace {

std::mutex unfinished_mutex;  // guards unfinished_files
// Never freed, since a signal may come while the process exits.
auto& unfinished_files = *new std::set<const AtomicFile*>();

}  // namespace

AtomicFile::AtomicFile(std::filesystem::path target) : target_(std::move(target)) {
  // The rename would put a plain file in place of a device or a pipe.
  if (std::error_code unknown; std::filesystem::is_other(target_, unknown)) {
    errno = ESPIPE;
    fail();
  }
  static std::atomic<uint64_t> next_number = 0;
  const std::scoped_lock lock(unfinished_mutex);
  // The target's name stays out of the temporary file's, which might otherwise be too long.
  while (file_ < 0) {
    temporary_ =
        target_.parent_path() / fmt::format(".spectrail-{}-{}.part", getpid(), next_number++);
    file_ = open(temporary_.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    if (file_ < 0 && errno != EEXIST) fail();
  }
  unfinished_files.insert(this);
}

AtomicFile::~AtomicFile() {
  if (file_ >= 0) close(file_);
  if (!committed_) unlink(temporary_.c_str());
  const std::scoped_lock lock(unfinished_mutex);
  unfinished_files.erase(this);
}

void AtomicFile::abandon_all() {
  unfinished_mutex.lock();
  for (const AtomicFile* const file : unfinished_files) unlink(file->temporary_.c_str());
}

void AtomicFile::write_at(int64_t offset, std::string_view bytes) {
  while (!bytes.empty()) {
    const ssize_t count = pwrite(file_, bytes.data(), bytes.size(), offset);
    if (count < 0 && errno == EINTR) continue;
    if (count < 0) fail();
    bytes.remove_prefix(count);
    offset += count;
  }
}

void AtomicFile::commit() {
  if (close(std::exchange(file_, -1)) != 0 || std::rename(temporary_.c_str(), target_.c_str()) != 0)
    fail();
  committed_ = true;
}

void AtomicFile::fail() const {
  const int cause = errno;
  throw std::system_error(cause, std::generic_category(), "cannot write " + target_.string());
}

}  // namespace spectrail::dataset
