#pragma once

#include <cstdint>
#include <filesystem>
#include <map>
#include <string>
#include <vector>

#include "client/dataset/stores/pack_format.h"

namespace spectrail::dataset {

// The files of a pack while they grow, under a hidden name. Methods throw std::system_error.
class OpenPack {
 public:
  // Continues files that exist, at first from their start.
  OpenPack(const std::string& stem, const PackFormat& format);

  // Moves past the record's extents, if they come next and are whole.
  bool recover(const Record& record);

  // `write` gives the bytes of one input, whose extents then replace the record's. If it throws,
  // nothing has been added.
  void add(Record& record, const std::function<void(const Extend&)>& write);

  int64_t input_count() const { return input_count_; }
  int64_t size_bytes() const;

  // Only for a format that is converted.
  const std::vector<Record>& records() const { return records_; }

  // Ends the files. The seal lacks its numbers.
  journal::Seal close();
  void sync() const;

 private:
  struct Growing {
    explicit Growing(const std::string& path);
    File file;
    int64_t size_bytes = 0;
  };

  void count(const Record& record);

  std::string trailer_;
  bool keeps_records_;
  std::vector<Record> records_;
  std::map<std::string, Growing> files_by_suffix_;
  int64_t input_count_ = 0;
};

}  // namespace spectrail::dataset
