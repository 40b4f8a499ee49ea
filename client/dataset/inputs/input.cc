#include "client/dataset/inputs/input.h"

#include <fcntl.h>
#include <sys/stat.h>

#include <algorithm>
#include <stdexcept>

#include "client/dataset/files/file.h"
#include "kernels/support/error.h"

namespace spectrail::dataset {
namespace {

constexpr int64_t kMaxBytesReadAtOnce = int64_t{1} << 20;

// Lets a decoder seek in a file where it lies.
class FileAsSpool final : public Spool {
 public:
  explicit FileAsSpool(const std::string& path) : file_(path, O_RDONLY), size_(file_.size()) {
    if (size_ > kMaxBytesReadAtOnce) return;
    auto bytes = std::make_unique_for_overwrite<std::byte[]>(size_);
    read(0, {bytes.get(), static_cast<size_t>(size_)});
    bytes_ = std::move(bytes);
    file_.close();
  }

  void append(std::span<const std::byte> /*bytes*/) override {
    throw std::logic_error("an input is only read");
  }
  void read(int64_t offset, std::span<std::byte> bytes) const override {
    if (bytes_) {
      std::copy_n(bytes_.get() + offset, bytes.size(), bytes.data());
      return;
    }
    require(file_.read_at(offset, {reinterpret_cast<char*>(bytes.data()), bytes.size()}) ==
                bytes.size(),
            "the file shrank while it was read");
  }
  int64_t size() const override { return size_; }

 private:
  File file_;
  int64_t size_;
  std::unique_ptr<std::byte[]> bytes_;
};

}  // namespace

std::optional<Stamp> stamp_of(const std::string& path) {
  struct stat status{};
  if (path == kStandardInput || stat(path.c_str(), &status) != 0 || !S_ISREG(status.st_mode))
    return std::nullopt;
  // A time beyond the year 2262 wraps around, and still tells of a change.
  const uint64_t modified_ns =
      static_cast<uint64_t>(status.st_mtim.tv_sec) * 1'000'000'000 + status.st_mtim.tv_nsec;
  return Stamp{status.st_size, static_cast<int64_t>(modified_ns)};
}

std::string Input::label() const {
  if (!member.empty()) return path + ": " + member;
  if (!segment || segment->offset_s == 0) return path;
  return fmt::format("{} at {} s", path, segment->offset_s);
}

AudioSource open_input(const std::filesystem::path& path) {
  return path == kStandardInput ? stream_source(stdin) : file_source(path);
}

InputAudio open_audio(const Input& input) {
  if (input.content) return {.stored = {input.content}};
  if (input.open_recording) {
    const std::shared_ptr<audio::Recording> recording = input.open_recording();
    return {.stored = {recording->file(), input.segment, recording}};
  }
  // A file that claims no size may still have content, as in /proc.
  const std::optional<Stamp> stamp = input.stamp ? input.stamp : stamp_of(input.path);
  if (input.segment || (stamp && stamp->size_bytes > 0))
    return {.stored = {open_whole(input.path), input.segment}};
  return {.pieces = open_input(input.path)};
}

std::shared_ptr<const Spool> open_whole(const std::string& path) {
  return std::make_shared<FileAsSpool>(path);
}

}  // namespace spectrail::dataset
