#include <arrow/builder.h>
#include <arrow/io/interfaces.h>
#include <arrow/table.h>
#include <parquet/arrow/writer.h>

#include <exception>

#include "client/dataset/modules/parquet/arrow.h"

namespace spectrail::dataset {
namespace {

// A reader takes a whole group to get at one row, and the writer several times its size.
constexpr int64_t kRowGroupBytes = int64_t{2} << 20;

class AppendedStream final : public arrow::io::OutputStream {
 public:
  explicit AppendedStream(Parquet::Append append) : append_(std::move(append)) {}

  arrow::Status Close() override { return arrow::Status::OK(); }
  bool closed() const override { return false; }
  arrow::Result<int64_t> Tell() const override { return position_; }

  // Arrow may write from a destructor, so a failure waits for rethrow().
  arrow::Status Write(const void* bytes, int64_t count) override {
    try {
      if (!failure_) append_({static_cast<const char*>(bytes), static_cast<size_t>(count)});
    } catch (...) {
      failure_ = std::current_exception();
    }
    position_ += count;
    return arrow::Status::OK();
  }

  void rethrow() const {
    if (failure_) std::rethrow_exception(failure_);
  }

 private:
  Parquet::Append append_;
  int64_t position_ = 0;
  std::exception_ptr failure_;
};

std::shared_ptr<arrow::DataType> type_of(const ArrayColumn& column, int rank) {
  if (column.rank == 0) return arrow::binary();
  if (rank > 0) return arrow::list(type_of(column, rank - 1));
  // Arrow packs bools into bits, so they stay bytes.
  if (column.is_whole)
    return column.value_bytes == 1   ? arrow::uint8()
           : column.value_bytes == 4 ? arrow::int32()
                                     : arrow::int64();
  return column.value_bytes == 2 ? arrow::float16() : arrow::float32();
}

std::shared_ptr<arrow::Buffer> even_offsets(int64_t count, int64_t length) {
  std::vector<int32_t> offsets(count + 1);
  for (int64_t i = 0; i <= count; ++i) offsets[i] = static_cast<int32_t>(i * length);
  return arrow::Buffer::FromVector(std::move(offsets));
}

// Of one row, around the cell's own bytes.
std::shared_ptr<arrow::Array> array_of(const ArrayColumn& column, ArrayCell cell) {
  const std::shared_ptr<arrow::Buffer> bytes = arrow::Buffer::FromString(std::move(cell.bytes));
  if (column.rank == 0)
    return std::make_shared<arrow::BinaryArray>(1, even_offsets(1, bytes->size()), bytes);
  require(std::ssize(cell.shape) == column.rank, "{} has another rank for some inputs",
          column.name);
  auto data = arrow::ArrayData::Make(type_of(column, 0), bytes->size() / column.value_bytes,
                                     {nullptr, bytes}, 0);
  for (int axis = column.rank - 1; axis >= 0; --axis) {
    int64_t count = 1;
    for (int outer = 0; outer < axis; ++outer) count *= cell.shape[outer];
    data = arrow::ArrayData::Make(type_of(column, column.rank - axis), count,
                                  {nullptr, even_offsets(count, cell.shape[axis])}, {data}, 0);
  }
  return arrow::MakeArray(data);
}

class Writer final : public ParquetWriter {
 public:
  Writer(const std::string& label_types, std::vector<ArrayColumn> columns, Parquet::Append append)
      : columns_(std::move(columns)),
        cells_(columns_.size()),
        stream_(std::make_shared<AppendedStream>(std::move(append))) {
    const std::shared_ptr<arrow::DataType> labels = arrow_type_of(Json::parse(label_types));
    labels_ = checked(arrow::MakeBuilder(labels, pool()));
    arrow::FieldVector fields = labels->fields();
    // Floats do not shrink, and looking for their repeats and bounds would take most of the time.
    ::parquet::WriterProperties::Builder properties;
    properties.memory_pool(pool())
        ->disable_dictionary()
        ->disable_statistics()
        ->disable_write_page_index();
    properties.set_size_statistics_level(::parquet::SizeStatisticsLevel::None);
    for (const auto& field : fields)
      properties.enable_statistics(field->name())
          ->compression(field->name(), arrow::Compression::SNAPPY);
    for (const ArrayColumn& column : columns_)
      fields.push_back(arrow::field(column.name, type_of(column, column.rank)));
    schema_ = arrow::schema(fields);
    writer_ =
        checked(::parquet::arrow::FileWriter::Open(*schema_, pool(), stream_, properties.build()));
  }

  void add(const std::string& labels, std::vector<ArrayCell> cells) override {
    append_json(*labels_, Json::parse(labels));
    group_bytes_ += std::ssize(labels);
    for (size_t i = 0; i < columns_.size(); ++i) {
      group_bytes_ += std::ssize(cells.at(i).bytes);
      cells_[i].push_back(array_of(columns_[i], std::move(cells[i])));
    }
    if (group_bytes_ >= kRowGroupBytes) write_group();
  }

  void close() override {
    write_group();
    check(writer_->Close());
    stream_->rethrow();
  }

 private:
  void write_group() {
    if (labels_->length() == 0) return;
    const auto labels = std::static_pointer_cast<arrow::StructArray>(checked(labels_->Finish()));
    arrow::ChunkedArrayVector columns;
    for (const auto& column : labels->fields())
      columns.push_back(std::make_shared<arrow::ChunkedArray>(column));
    for (arrow::ArrayVector& cells : cells_)
      columns.push_back(std::make_shared<arrow::ChunkedArray>(std::exchange(cells, {})));
    check(writer_->WriteTable(*arrow::Table::Make(schema_, columns), labels->length()));
    stream_->rethrow();
    group_bytes_ = 0;
  }

  std::vector<ArrayColumn> columns_;
  std::unique_ptr<arrow::ArrayBuilder> labels_;
  std::vector<arrow::ArrayVector> cells_;  // by column
  int64_t group_bytes_ = 0;
  std::shared_ptr<arrow::Schema> schema_;
  std::shared_ptr<AppendedStream> stream_;
  std::unique_ptr<::parquet::arrow::FileWriter> writer_;
};

}  // namespace

std::unique_ptr<ParquetWriter> make_parquet_writer(const std::string& label_types,
                                                   std::vector<ArrayColumn> columns,
                                                   Parquet::Append append) {
  return std::make_unique<Writer>(label_types, std::move(columns), std::move(append));
}

}  // namespace spectrail::dataset
