// Between Arrow's ways and ours.
#pragma once

#include <arrow/array.h>
#include <arrow/array/builder_base.h>
#include <arrow/result.h>
#include <parquet/arrow/reader.h>
#include <parquet/exception.h>

#include <nlohmann/json.hpp>

#include "client/dataset/files/parquet.h"
#include "kernels/support/error.h"

namespace spectrail::dataset {

using Json = nlohmann::ordered_json;

inline void check(const arrow::Status& status) {
  if (!status.ok()) reject("Parquet: {:.300}", status.message());
}

template <class Value>
Value checked(arrow::Result<Value> result) {
  check(result.status());
  return std::move(result).ValueUnsafe();
}

template <class Action>
auto translated(Action action) {
  try {
    return action();
  } catch (const ::parquet::ParquetException& error) {
    reject("Parquet: {:.300}", error.what());
  }
}

arrow::MemoryPool* pool();

// It streams each column, and starts no thread.
std::unique_ptr<::parquet::arrow::FileReader> open_reader(std::shared_ptr<const Spool> file,
                                                          int64_t batch_rows);

// Bytes become null.
Json to_json(const arrow::Array& array, int64_t index);

std::shared_ptr<arrow::DataType> arrow_type_of(const Json& label_type);
// Its type must hold the value.
void append_json(arrow::ArrayBuilder& builder, const Json& value);

std::unique_ptr<ParquetRows> make_parquet_rows(std::shared_ptr<const Spool> file,
                                               const std::string& audio_column);
std::unique_ptr<ParquetWriter> make_parquet_writer(const std::string& label_types,
                                                   std::vector<ArrayColumn> columns,
                                                   Parquet::Append append);

}  // namespace spectrail::dataset
