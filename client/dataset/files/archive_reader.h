#pragma once

#include <archive.h>

#include <exception>
#include <memory>
#include <string>

#include "client/cpp/sources.h"
#include "kernels/ops/spool.h"

namespace spectrail::dataset {

// libarchive's reader on our own files. Choose its formats, and then open it.
class ArchiveReader {
 public:
  ArchiveReader();
  ArchiveReader(const ArchiveReader&) = delete;
  ArchiveReader& operator=(const ArchiveReader&) = delete;

  archive* get() const { return reader_.get(); }

  // These say whether it is of a chosen format. A file lets it skip and seek.
  bool open(std::shared_ptr<const Spool> file);
  bool open(AudioSource pieces);

  // After a failure. Throws instead what the file or the pieces have thrown.
  std::string cause() const;

  // Reads the pieces that follow the archive's end, where their checksum is.
  void read_to_end();

 private:
  template <class Action>
  static int64_t call(void* user, Action action) noexcept;
  int64_t next_piece(const void** bytes);

  std::shared_ptr<const Spool> file_;
  int64_t position_ = 0;
  AudioSource pieces_;
  std::string piece_;
  std::exception_ptr thrown_;
  std::unique_ptr<archive, decltype(&archive_read_free)> reader_;
};

}  // namespace spectrail::dataset
