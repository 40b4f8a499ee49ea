#include "client/cli/files/draft.h"

#include <fcntl.h>
#include <unistd.h>

#include <system_error>
#include <utility>

#include "client/cli/files/atomic_file.h"

namespace spectrail::cli {
namespace {

constexpr size_t kMaxDraftMemoryBytes = size_t{1} << 19;
constexpr int64_t kMaxFolderMemoryBytes = int64_t{16} << 20;

}  // namespace

DraftFolder::DraftFolder(std::filesystem::path path) : path_(std::move(path)) {
  std::filesystem::remove_all(path_);
  create_folder(path_);
}

Draft::~Draft() {
  free_memory();
  if (!path_.empty()) unlink(path_.c_str());
}

void Draft::append(std::string_view bytes) {
  if (path_.empty() && (memory_.size() + bytes.size() > kMaxDraftMemoryBytes ||
                        folder_->memory_bytes_ > kMaxFolderMemoryBytes)) {
    move_to_disk();
  }
  if (file_) {
    file_->write_at(written_bytes_, bytes);
  } else {
    memory_ += bytes;
    folder_->memory_bytes_ += std::ssize(bytes);
  }
  written_bytes_ += std::ssize(bytes);
}

void Draft::replace_start(std::string_view bytes) {
  if (file_) {
    file_->write_at(0, bytes);
  } else {
    memory_.replace(0, bytes.size(), bytes);
  }
}

void Draft::close() {
  if (file_) file_->close();
  file_.reset();
}

const std::filesystem::path& Draft::path() {
  if (path_.empty()) move_to_disk();
  close();
  return path_;
}

int64_t Draft::size() const {
  return path_.empty() ? written_bytes_ : static_cast<int64_t>(std::filesystem::file_size(path_));
}

void Draft::read_from(int64_t offset, const TakeBytes& take) const {
  if (path_.empty()) {
    take(std::string_view(memory_).substr(offset));
  } else {
    const File file(path_, O_RDONLY);
    file.read_range(offset, file.size() - offset, take);
  }
}

void Draft::publish(const std::filesystem::path& target, bool durably) {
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
  if (failure) throw std::system_error(failure, "cannot write " + target.string());
  path_.clear();
}

void Draft::move_to_disk() {
  path_ = folder_->path_ / std::to_string(folder_->next_number_++);
  file_.emplace(path_, O_WRONLY | O_CREAT | O_EXCL).write_at(0, memory_);
  free_memory();
}

void Draft::free_memory() {
  folder_->memory_bytes_ -= std::ssize(memory_);
  std::string().swap(memory_);
}

}  // namespace spectrail::cli
