#include "client/dataset/files/archive_reader.h"

#include <algorithm>
#include <new>
#include <utility>

namespace spectrail::dataset {

ArchiveReader::ArchiveReader() : reader_(archive_read_new(), archive_read_free) {
  if (!reader_) throw std::bad_alloc();
  archive_read_set_callback_data(get(), this);
  archive_read_set_read_callback(get(), [](archive*, void* user, const void** bytes) -> la_ssize_t {
    return call(user, [=](ArchiveReader& self) { return self.next_piece(bytes); });
  });
}

// An exception must not cross libarchive.
template <class Action>
int64_t ArchiveReader::call(void* user, Action action) noexcept {
  auto& self = *static_cast<ArchiveReader*>(user);
  try {
    return self.thrown_ ? ARCHIVE_FATAL : action(self);
  } catch (...) {
    self.thrown_ = std::current_exception();
    return ARCHIVE_FATAL;
  }
}

bool ArchiveReader::open(std::shared_ptr<const Spool> file) {
  file_ = std::move(file);
  archive_read_set_skip_callback(get(), [](archive*, void* user, la_int64_t count) -> la_int64_t {
    auto& self = *static_cast<ArchiveReader*>(user);
    count = std::min(count, self.file_->size() - self.position_);
    self.position_ += count;
    return count;
  });
  archive_read_set_seek_callback(
      get(), [](archive*, void* user, la_int64_t offset, int whence) -> la_int64_t {
        auto& self = *static_cast<ArchiveReader*>(user);
        const int64_t size = self.file_->size();
        const int64_t from = whence == SEEK_SET ? 0 : whence == SEEK_CUR ? self.position_ : size;
        return self.position_ = from + std::clamp(offset, -from, size - from);
      });
  return archive_read_open1(get()) == ARCHIVE_OK;
}

bool ArchiveReader::open(AudioSource pieces) {
  pieces_ = std::move(pieces);
  return archive_read_open1(get()) == ARCHIVE_OK;
}

std::string ArchiveReader::cause() const {
  if (thrown_) std::rethrow_exception(thrown_);
  const char* const text = archive_error_string(get());
  return text != nullptr ? text : "it is damaged";
}

void ArchiveReader::read_to_end() {
  for (const void* bytes = nullptr; pieces_;) next_piece(&bytes);
}

int64_t ArchiveReader::next_piece(const void** bytes) {
  constexpr int64_t kReadBytes = 1 << 14;  // little more than a header, where the rest is skipped
  piece_.resize(file_ ? std::min(kReadBytes, file_->size() - position_) : 0);
  if (file_) {
    file_->read(position_, std::as_writable_bytes(std::span(piece_)));
    position_ += std::ssize(piece_);
  }
  while (piece_.empty() && pieces_) {
    if (!pieces_(piece_)) pieces_ = nullptr;
  }
  *bytes = piece_.data();
  return std::ssize(piece_);
}

}  // namespace spectrail::dataset
