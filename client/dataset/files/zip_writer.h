#pragma once

#include <string>

#include "client/dataset/files/temporary_file.h"

namespace spectrail::dataset {

// A zip archive without compression, as in PKWARE's APPNOTE. libzip would take each member through
// the disk twice, in pieces of 8 KiB, which was most of the time of writing a model.
class ZipWriter {
 public:
  // Sizes and offsets from `zip64_from` on take the format's 64-bit fields.
  explicit ZipWriter(TemporaryFile& file, int64_t zip64_from = UINT32_MAX)
      : file_(&file), zip64_from_(zip64_from) {}

  void add(const std::string& name, std::string content);
  // The content is of no more use.
  void add(const std::string& name, TemporaryFile& content);
  void finish();

 private:
  void add_header(const std::string& name, int64_t size, uint32_t crc);

  TemporaryFile* file_;
  int64_t zip64_from_;
  int64_t offset_ = 0;
  int64_t member_count_ = 0;
  std::string directory_;
};

}  // namespace spectrail::dataset
