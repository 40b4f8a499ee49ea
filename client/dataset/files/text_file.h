#pragma once

#include <string>
#include <string_view>
#include <utility>

#include "client/dataset/files/temporary_file.h"

namespace spectrail::dataset {

// Gathers lines, so that a large temporary file is not written one at a time.
class TextFile {
 public:
  explicit TextFile(TemporaryFolder& temporaries) : temporary_(temporaries) {}

  void add(std::string_view line) {
    constexpr size_t kGatheredBytes = 1 << 16;
    if ((lines_ += line).size() >= kGatheredBytes) temporary_.append(std::exchange(lines_, ""));
  }

  TemporaryFile& finish() {
    temporary_.append(std::exchange(lines_, ""));
    return temporary_;
  }

 private:
  TemporaryFile temporary_;
  std::string lines_;
};

}  // namespace spectrail::dataset
