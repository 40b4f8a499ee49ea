#include "server/audio/file_spool.h"

#include <fcntl.h>
#include <unistd.h>

#include <cerrno>
#include <cstdlib>
#include <string>
#include <system_error>

#include "kernels/support/error.h"
#include "server/audio/descriptor.h"

namespace spectrail::audio {
namespace {

[[noreturn]] void fail(std::string_view action) {
  const std::string cause = std::generic_category().message(errno);
  throw Error(Fault::kResourceExhausted,
              fmt::format("cannot {} a spool file in the server's TMPDIR: {}", action, cause));
}

int open_nameless_file() {
  const char* const folder = secure_getenv("TMPDIR");
  std::string path = folder != nullptr && *folder != '\0' ? folder : "/tmp";
  path += "/spectrail-XXXXXX";
  const int file = mkostemp(path.data(), O_CLOEXEC);
  if (file < 0) fail("create");
  unlink(path.c_str());
  return file;
}

class FileSpool final : public Spool {
 public:
  explicit FileSpool(int64_t memory_bytes) : memory_bytes_(memory_bytes) {}

  void append(std::span<const std::byte> bytes) override {
    if (file_.get() < 0 && size_ + std::ssize(bytes) > memory_bytes_) {
      file_.reset(open_nameless_file());
      write_all(memory_.bytes());
      memory_ = {};
    }
    if (file_.get() < 0) {
      memory_.append(bytes);
    } else {
      write_all(bytes);
    }
    size_ += std::ssize(bytes);
  }

  void read(int64_t offset, std::span<std::byte> bytes) const override {
    if (file_.get() < 0) {
      memory_.read(offset, bytes);
      return;
    }
    while (!bytes.empty()) {
      const ssize_t count = pread(file_.get(), bytes.data(), bytes.size(), offset);
      if (count < 0 && errno == EINTR) continue;
      if (count <= 0) fail("read");
      bytes = bytes.subspan(count);
      offset += count;
    }
  }

  int64_t size() const override { return size_; }

 private:
  void write_all(std::span<const std::byte> bytes) const {
    while (!bytes.empty()) {
      const ssize_t count = write(file_.get(), bytes.data(), bytes.size());
      if (count < 0 && errno == EINTR) continue;
      if (count < 0) fail("write");
      bytes = bytes.subspan(count);
    }
  }

  int64_t memory_bytes_;
  MemorySpool memory_;
  Descriptor file_;
  int64_t size_ = 0;
};

}  // namespace

std::unique_ptr<Spool> make_file_spool(int64_t memory_bytes) {
  return std::make_unique<FileSpool>(memory_bytes);
}

}  // namespace spectrail::audio
