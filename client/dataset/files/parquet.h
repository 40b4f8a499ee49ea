// What the Parquet module offers. Methods throw Error, or what their file throws.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "kernels/ops/spool.h"

namespace spectrail::dataset {

// A dataset's rows, of which only a few pages are in memory.
class ParquetRows {
 public:
  virtual ~ParquetRows() = default;

  // The column that holds audio files' bytes, or "".
  virtual const std::string& audio_column() const = 0;

  // The next row as a JSON object, without any bytes.
  virtual std::optional<std::string> next() = 0;

  // Rows count from 0, and are best taken in their order. The bytes last until the next call.
  virtual bool has_audio(int64_t row) = 0;
  virtual std::string_view audio(int64_t row) = 0;
};

// A feature, as lists of lists of numbers.
struct ArrayColumn {
  std::string name;
  int rank = 0;  // 0 for plain bytes
  int value_bytes = 0;
  bool is_whole = false;
};

struct ArrayCell {
  std::vector<int64_t> shape;
  std::string bytes;
};

class ParquetWriter {
 public:
  virtual ~ParquetWriter() = default;

  // The labels are a JSON object.
  virtual void add(const std::string& labels, std::vector<ArrayCell> cells) = 0;
  virtual void close() = 0;
};

class Parquet {
 public:
  using Append = std::function<void(std::string_view bytes)>;
  using TakeCell = std::function<void(int64_t row, std::string_view bytes)>;

  virtual ~Parquet() = default;

  // Audio is sought in `audio_column` or, if that is empty, in the most usual one.
  virtual std::unique_ptr<ParquetRows> open_rows(std::shared_ptr<const Spool> file,
                                                 const std::string& audio_column) const = 0;

  // The labels' types are as stores/label_types.h says. Equal rows give equal bytes.
  virtual std::unique_ptr<ParquetWriter> open_writer(const std::string& label_types,
                                                     std::vector<ArrayColumn> columns,
                                                     Append append) const = 0;
  // What such a writer was given.
  virtual void read_cells(std::shared_ptr<const Spool> file, const std::string& column,
                          const TakeCell& take) const = 0;
};

// Loads the module. Throws Error.
const Parquet& parquet();

}  // namespace spectrail::dataset
