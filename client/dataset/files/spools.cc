#include "client/dataset/files/spools.h"

#include <fcntl.h>

#include <algorithm>
#include <stdexcept>

#include "client/dataset/files/file.h"
#include "client/dataset/files/remote_file.h"
#include "client/dataset/support/urls.h"
#include "kernels/support/error.h"
#include "server/audio/file_spool.h"

namespace spectrail::dataset {
namespace {

constexpr int64_t kMaxBytesReadAtOnce = int64_t{1} << 20;
constexpr int64_t kSpoolPieceBytes = int64_t{512} << 10;

class InputSpool final : public Spool {
 public:
  using ReadAt = std::function<void(int64_t offset, std::span<std::byte> bytes)>;

  InputSpool(int64_t size_bytes, ReadAt read_at) : size_(size_bytes), read_at_(std::move(read_at)) {
    if (size_ > kMaxBytesReadAtOnce) return;
    bytes_ = std::make_unique_for_overwrite<std::byte[]>(size_);
    std::exchange(read_at_, nullptr)(0, {bytes_.get(), static_cast<size_t>(size_)});
  }

  void append(std::span<const std::byte> /*bytes*/) override {
    throw std::logic_error("an input is only read");
  }
  void read(int64_t offset, std::span<std::byte> bytes) const override {
    if (read_at_) return read_at_(offset, bytes);
    std::copy_n(bytes_.get() + offset, bytes.size(), bytes.data());
  }
  int64_t size() const override { return size_; }

 private:
  int64_t size_;
  ReadAt read_at_;  // unless all is in memory
  std::unique_ptr<std::byte[]> bytes_;
};

}  // namespace

std::shared_ptr<const Spool> open_whole(const std::string& path) {
  return is_url(path) ? open_remote(path) : open_local(path);
}

std::shared_ptr<const Spool> open_local(const std::string& path) {
  const auto file = std::make_shared<const File>(path, O_RDONLY);
  return std::make_shared<InputSpool>(
      file->size(), [file](int64_t offset, std::span<std::byte> bytes) {
        require(file->read_at(offset, {reinterpret_cast<char*>(bytes.data()), bytes.size()}) ==
                    bytes.size(),
                "the file shrank while it was read");
      });
}

std::shared_ptr<const Spool> part_of(std::shared_ptr<const Spool> file, int64_t offset,
                                     int64_t byte_count) {
  require(offset >= 0 && byte_count >= 0 && byte_count <= file->size() - offset,
          "the file is cut short: it ends before byte {}",
          static_cast<double>(offset) + static_cast<double>(byte_count));
  return std::make_shared<InputSpool>(
      byte_count, [whole = std::move(file), offset](int64_t at, std::span<std::byte> bytes) {
        whole->read(offset + at, bytes);
      });
}

std::shared_ptr<const Spool> copy_of(std::string_view bytes) {
  return audio::make_file_spool(std::string(bytes));
}

AudioSource pieces_of(std::shared_ptr<const Spool> file) {
  return [file = std::move(file), given = int64_t{0}](std::string& bytes) mutable {
    bytes.resize(std::min(kSpoolPieceBytes, file->size() - given));
    file->read(given, std::as_writable_bytes(std::span(bytes)));
    given += std::ssize(bytes);
    return given < file->size();
  };
}

void for_each_piece(std::shared_ptr<const Spool> file,
                    const std::function<void(std::string_view)>& take) {
  const AudioSource pieces = pieces_of(std::move(file));
  std::string piece;
  for (bool goes_on = true; goes_on; take(piece)) goes_on = pieces(piece);
}

}  // namespace spectrail::dataset
