#include "client/dataset/files/temporary_file.h"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <system_error>
#include <utility>

#include "client/dataset/files/atomic_file.h"

namespace spectrail::dataset {
namespace {

// Up to here, joining pieces costs less than writing them one by one.
constexpr size_t kMaxJoinedBytes = size_t{64} << 10;
constexpr int64_t kMaxFolderMemoryBytes = int64_t{64} << 20;

// Before Linux 6.10, the first way takes a privilege.
bool link_unnamed(int file, const std::string& target) {
  return linkat(file, "", AT_FDCWD, target.c_str(), AT_EMPTY_PATH) == 0 ||
         linkat(AT_FDCWD, ("/proc/self/fd/" + std::to_string(file)).c_str(), AT_FDCWD,
                target.c_str(), AT_SYMLINK_FOLLOW) == 0;
}

}  // namespace

TemporaryFolder::TemporaryFolder(std::filesystem::path path) : path_(std::move(path)) {
  std::filesystem::remove_all(path_);
  create_folder(path_);
}

TemporaryFile::~TemporaryFile() {
  free_memory();
  if (!path_.empty()) unlink(path_.c_str());
}

void TemporaryFile::append(std::string bytes) {
  const int64_t byte_count = std::ssize(bytes);
  if (path_.empty() && (written_bytes_ + byte_count > max_memory_bytes_ ||
                        folder_->memory_bytes_ > kMaxFolderMemoryBytes)) {
    move_to_disk();
  }
  if (file_) {
    file_->write_at(written_bytes_, bytes);
  } else {
    if (!pieces_.empty() && pieces_.back().size() + bytes.size() <= kMaxJoinedBytes) {
      pieces_.back() += bytes;
    } else {
      pieces_.push_back(std::move(bytes));
    }
    folder_->memory_bytes_ += byte_count;
  }
  written_bytes_ += byte_count;
}

void TemporaryFile::append(TemporaryFile& other) {
  if (!other.path_.empty())
    return other.read_from(0, [&](std::string_view piece) { append(std::string(piece)); });
  other.folder_->memory_bytes_ -= std::exchange(other.written_bytes_, 0);
  for (std::string& piece : std::exchange(other.pieces_, {})) append(std::move(piece));
}

void TemporaryFile::replace_start(std::string_view bytes) {
  if (file_) {
    file_->write_at(0, bytes);
  } else {
    pieces_.at(0).replace(0, bytes.size(), bytes);
  }
}

void TemporaryFile::close() {
  if (file_) file_->close();
  file_.reset();
}

const std::filesystem::path& TemporaryFile::path() {
  if (path_.empty()) move_to_disk();
  close();
  return path_;
}

int64_t TemporaryFile::size() const {
  return path_.empty() ? written_bytes_ : static_cast<int64_t>(std::filesystem::file_size(path_));
}

void TemporaryFile::read_from(int64_t offset, const TakeBytes& take) const {
  if (path_.empty()) {
    for (const std::string_view piece : pieces_) {
      if (offset < std::ssize(piece)) take(piece.substr(std::max<int64_t>(0, offset)));
      offset -= std::ssize(piece);
    }
  } else {
    const File file(path_, O_RDONLY);
    file.read_range(offset, file.size() - offset, take);
  }
}

void TemporaryFile::publish(const std::string& target, bool durably) {
  if (path_.empty() && !durably && publish_unnamed(target)) return;
  path();
  if (durably) File(path_, O_RDONLY).sync();
  std::error_code failure;
  std::filesystem::rename(path_, target, failure);
  if (failure == std::errc::cross_device_link) {
    AtomicFile copy(target);
    int64_t offset = 0;
    read_from(0, [&](std::string_view piece) {
      copy.write_at(offset, piece);
      offset += std::ssize(piece);
    });
    copy.commit();
    return;
  }
  if (failure) throw std::system_error(failure, "cannot write " + target);
  path_.clear();
}

// Quicker than renaming, since only one folder entry is ever made. It cannot replace a file, and
// not every file system offers it, so any failure leaves the work to the usual way.
bool TemporaryFile::publish_unnamed(const std::string& target) {
  if (!folder_->has_unnamed_files_) return false;
  audio::Descriptor file;
  file.reset(open(folder_->path_.c_str(), O_TMPFILE | O_WRONLY | O_CLOEXEC, 0666));
  const auto is_written = [&](const std::string& piece) {
    return write(file.get(), piece.data(), piece.size()) == std::ssize(piece);
  };
  const bool is_published = file.get() >= 0 && std::ranges::all_of(pieces_, is_written) &&
                            link_unnamed(file.get(), target) && ::close(file.release()) == 0;
  if (!is_published) folder_->has_unnamed_files_ = false;
  return is_published;
}

void TemporaryFile::move_to_disk() {
  path_ = folder_->path_ / std::to_string(folder_->next_number_++);
  const File& file = file_.emplace(path_, O_WRONLY | O_CREAT | O_EXCL);
  for (int64_t offset = 0; const std::string& piece : pieces_)
    file.write_at(std::exchange(offset, offset + std::ssize(piece)), piece);
  free_memory();
}

void TemporaryFile::free_memory() {
  for (const std::string& piece : pieces_) folder_->memory_bytes_ -= std::ssize(piece);
  pieces_.clear();
}

}  // namespace spectrail::dataset
