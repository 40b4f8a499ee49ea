#include "server/audio/file_spool.h"

#include <fcntl.h>
#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <cstdlib>
#include <string>
#include <system_error>

#include "kernels/support/error.h"
#include "server/audio/descriptor.h"

namespace spectrail::audio {
namespace {

std::atomic<int64_t> spool_limit_mib = INT32_MAX;
std::atomic<int64_t> spooled_bytes_in_all = 0;

[[noreturn]] void fail(std::string_view action) {
  const int cause = errno;
  const bool is_own_fault = cause == EFBIG;
  throw Error(is_own_fault ? Fault::kResourceExhausted : Fault::kDiskFull,
              fmt::format("cannot {} a temporary file in TMPDIR: {}", action,
                          std::generic_category().message(cause)));
}

// One spool's part of the limit.
class DiskClaim {
 public:
  DiskClaim() = default;
  DiskClaim(const DiskClaim&) = delete;
  DiskClaim& operator=(const DiskClaim&) = delete;
  ~DiskClaim() { spooled_bytes_in_all -= bytes_; }

  void add(int64_t bytes) {
    bytes_ += bytes;
    if ((spooled_bytes_in_all += bytes) <= spool_limit_mib << 20) return;
    throw Error(bytes_ > spool_limit_mib << 20 ? Fault::kResourceExhausted : Fault::kDiskFull,
                fmt::format("what waits in TMPDIR is over the limit of {} MiB (--max-spool)",
                            spool_limit_mib.load()));
  }

 private:
  int64_t bytes_ = 0;
};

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
  FileSpool(int64_t memory_bytes, std::string first_bytes)
      : memory_bytes_(memory_bytes), memory_(std::move(first_bytes)), size_(std::ssize(memory_)) {
    make_room(0);
  }

  void append(std::span<const std::byte> bytes) override {
    if (bytes.empty()) return;
    make_room(std::ssize(bytes));
    if (file_.get() < 0) {
      memory_.append(reinterpret_cast<const char*>(bytes.data()), bytes.size());
    } else {
      write_all(bytes);
    }
    size_ += std::ssize(bytes);
  }

  void read(int64_t offset, std::span<std::byte> bytes) const override {
    if (file_.get() < 0) {
      memory_.copy(reinterpret_cast<char*>(bytes.data()), bytes.size(), offset);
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
  void make_room(int64_t byte_count) {
    if (file_.get() >= 0 || size_ + byte_count <= memory_bytes_) return;
    file_.reset(open_nameless_file());
    write_all(std::as_bytes(std::span(memory_)));
    std::string().swap(memory_);
  }

  void write_all(std::span<const std::byte> bytes) {
    claim_.add(std::ssize(bytes));
    while (!bytes.empty()) {
      const ssize_t count = write(file_.get(), bytes.data(), bytes.size());
      if (count < 0 && errno == EINTR) continue;
      if (count < 0) fail("write");
      bytes = bytes.subspan(count);
    }
  }

  int64_t memory_bytes_;
  std::string memory_;
  DiskClaim claim_;
  Descriptor file_;
  int64_t size_ = 0;
};

class SpoolView final : public Spool {
 public:
  explicit SpoolView(std::string_view bytes) : bytes_(bytes) {}

  void append(std::span<const std::byte> /*bytes*/) override {
    throw std::logic_error("a view is only read");
  }
  void read(int64_t offset, std::span<std::byte> bytes) const override {
    bytes_.copy(reinterpret_cast<char*>(bytes.data()), bytes.size(), offset);
  }
  int64_t size() const override { return std::ssize(bytes_); }

 private:
  std::string_view bytes_;
};

}  // namespace

void set_spool_limit_mib(int64_t mib) {
  spool_limit_mib = mib;
}

std::unique_ptr<const Spool> make_spool_view(std::string_view bytes) {
  return std::make_unique<SpoolView>(bytes);
}

std::unique_ptr<Spool> make_file_spool(int64_t memory_bytes) {
  return std::make_unique<FileSpool>(memory_bytes, "");
}

std::unique_ptr<Spool> make_file_spool(std::string first_bytes) {
  return std::make_unique<FileSpool>(kUsualSpoolMemoryBytes, std::move(first_bytes));
}

}  // namespace spectrail::audio
