#include "client/dataset/files/file.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <memory>
#include <system_error>
#include <utility>

namespace spectrail::dataset {

File::File(std::filesystem::path path, int flags) : path_(std::move(path)) {
  const int number = open(path_.c_str(), flags | O_CLOEXEC, 0666);
  check(number >= 0, (flags & O_CREAT) != 0 ? "write" : "open");
  descriptor_.reset(number);
}

int64_t File::size() const {
  struct stat status{};
  check(fstat(descriptor_.get(), &status) == 0, "read");
  return status.st_size;
}

size_t File::read_at(int64_t offset, std::span<char> bytes) const {
  size_t filled = 0;
  while (filled < bytes.size()) {
    const ssize_t count =
        TEMP_FAILURE_RETRY(pread(descriptor_.get(), &bytes[filled], bytes.size() - filled, offset));
    check(count >= 0, "read");
    if (count == 0) break;
    filled += count;
    offset += count;
  }
  return filled;
}

void File::read_range(int64_t offset, int64_t byte_count, const TakeBytes& take) const {
  constexpr int64_t kRangePieceBytes = 1 << 18;
  const auto buffer =
      std::make_unique_for_overwrite<char[]>(std::min(byte_count, kRangePieceBytes));
  for (int64_t done = 0; done < byte_count; done += kRangePieceBytes) {
    const size_t wanted = std::min(byte_count - done, kRangePieceBytes);
    const bool is_whole = read_at(offset + done, {buffer.get(), wanted}) == wanted;
    errno = ENODATA;
    check(is_whole, "read");
    take({buffer.get(), wanted});
  }
}

void File::write_at(int64_t offset, std::string_view bytes) const {
  while (!bytes.empty()) {
    const ssize_t count =
        TEMP_FAILURE_RETRY(pwrite(descriptor_.get(), bytes.data(), bytes.size(), offset));
    check(count >= 0, "write");
    bytes.remove_prefix(count);
    offset += count;
  }
}

void File::truncate(int64_t size_bytes) const {
  check(ftruncate(descriptor_.get(), size_bytes) == 0, "write");
}

void File::close() {
  check(::close(descriptor_.release()) == 0, "write");
}

void File::sync() const {
  check(fsync(descriptor_.get()) == 0 || errno == EINVAL, "write");
}

void File::sync_file_system() const {
  check(syncfs(descriptor_.get()) == 0, "sync the file system of");
}

bool File::try_lock() const {
  return flock(descriptor_.get(), LOCK_EX | LOCK_NB) == 0 || errno != EWOULDBLOCK;
}

void File::lock(const std::function<void()>& before_waiting) const {
  if (try_lock()) return;
  before_waiting();
  check(TEMP_FAILURE_RETRY(flock(descriptor_.get(), LOCK_EX)) == 0, "lock");
}

void File::check(bool succeeded, const char* action) const {
  if (succeeded) return;
  const int cause = errno;
  throw std::system_error(cause, std::generic_category(),
                          std::string("cannot ") + action + " " + path_.string());
}

void create_folder(const std::filesystem::path& folder) {
  std::error_code failure;
  std::filesystem::create_directories(folder, failure);
  if (failure) throw std::system_error(failure, "cannot create " + folder.string());
}

}  // namespace spectrail::dataset
