#pragma once

#include <algorithm>
#include <cstdint>
#include <cstdio>
#include <exception>
#include <utility>

#include "server/audio/decode/bytes.h"

namespace spectrail::audio {

// A spool as the seekable file that the codec libraries want. Exceptions must not cross their C
// frames, so a failed read looks like the end of the file until rethrow() is called.
class SpoolCursor {
 public:
  explicit SpoolCursor(Slice file) : file_(std::move(file)) {}

  int64_t read(void* out, int64_t count) noexcept {
    count = std::min(count, size() - position_);
    if (count <= 0) return 0;
    try {
      file_.read(position_, {static_cast<std::byte*>(out), static_cast<size_t>(count)});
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
  int64_t size() const { return file_.size(); }
  const Slice& file() const { return file_; }
  void end_at(int64_t offset) { file_ = file_.until(offset); }

  void rethrow() const {
    if (failure_) std::rethrow_exception(failure_);
  }

 private:
  Slice file_;
  int64_t position_ = 0;
  std::exception_ptr failure_;
};

}  // namespace spectrail::audio
