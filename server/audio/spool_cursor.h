#pragma once

#include <algorithm>
#include <cstdint>
#include <cstdio>
#include <exception>

#include "kernels/ops/spool.h"

namespace spectrail::audio {

// A spool as the seekable file that the codec libraries want. Exceptions must not cross their C
// frames, so a failed read looks like the end of the file until rethrow() is called.
class SpoolCursor {
 public:
  // The file begins at `start`.
  explicit SpoolCursor(const Spool& spool, int64_t start = 0) : spool_(&spool), start_(start) {}

  int64_t read(void* out, int64_t count) noexcept {
    count = std::min(count, size() - position_);
    if (count <= 0) return 0;
    try {
      spool_->read(start_ + position_, {static_cast<std::byte*>(out), static_cast<size_t>(count)});
    } catch (...) {
      failure_ = std::current_exception();
      return 0;
    }
    position_ += count;
    return count;
  }

  // As lseek.
  int64_t seek(int64_t offset, int whence) noexcept {
    const int64_t origin = whence == SEEK_SET ? 0 : whence == SEEK_CUR ? position_ : size();
    if (offset < -origin || offset > INT64_MAX - origin) return -1;
    return position_ = origin + offset;
  }

  int64_t position() const { return position_; }
  int64_t size() const { return spool_->size() - start_; }

  void rethrow() const {
    if (failure_) std::rethrow_exception(failure_);
  }

 private:
  const Spool* spool_;
  int64_t start_;
  int64_t position_ = 0;
  std::exception_ptr failure_;
};

}  // namespace spectrail::audio
