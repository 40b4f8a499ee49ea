#include <arrow/buffer.h>
#include <arrow/io/interfaces.h>
#include <arrow/record_batch.h>
#include <parquet/file_reader.h>

#include <numeric>

#include "client/dataset/modules/parquet/arrow.h"

namespace spectrail::dataset {
namespace {

class SpoolAsFile final : public arrow::io::RandomAccessFile {
 public:
  explicit SpoolAsFile(std::shared_ptr<const Spool> file) : file_(std::move(file)) {}

  arrow::Status Close() override { return arrow::Status::OK(); }
  bool closed() const override { return false; }
  arrow::Result<int64_t> GetSize() override { return file_->size(); }
  arrow::Result<int64_t> Tell() const override { return position_; }

  arrow::Status Seek(int64_t position) override {
    position_ = std::clamp<int64_t>(position, 0, file_->size());
    return arrow::Status::OK();
  }

  arrow::Result<int64_t> Read(int64_t count, void* bytes) override {
    count = within_file(count);
    try {
      file_->read(position_, {static_cast<std::byte*>(bytes), static_cast<size_t>(count)});
    } catch (const std::runtime_error& error) {
      return arrow::Status::IOError(error.what());
    }
    position_ += count;
    return count;
  }

  arrow::Result<std::shared_ptr<arrow::Buffer>> Read(int64_t count) override {
    ARROW_ASSIGN_OR_RAISE(std::shared_ptr<arrow::Buffer> buffer,
                          arrow::AllocateBuffer(within_file(count), pool()));
    ARROW_RETURN_NOT_OK(Read(buffer->size(), buffer->mutable_data()));
    return buffer;
  }

 private:
  int64_t within_file(int64_t count) const {
    return std::clamp<int64_t>(count, 0, file_->size() - position_);
  }

  std::shared_ptr<const Spool> file_;
  int64_t position_ = 0;
};

std::string_view bytes_in(std::shared_ptr<arrow::Array> array, int64_t row) {
  if (array->type_id() == arrow::Type::BINARY)
    return static_cast<const arrow::BinaryArray&>(*array).GetView(row);
  int64_t first = row;
  int64_t end = row + 1;
  while (array->type_id() == arrow::Type::LIST) {
    const auto list = std::static_pointer_cast<arrow::ListArray>(array);
    first = list->value_offset(first);
    end = list->value_offset(end);
    array = list->values();
  }
  require(arrow::is_numeric(array->type_id()), "Parquet: a feature's column holds no numbers");
  if (first == end) return "";
  const int64_t width = array->type()->byte_width();
  return {array->data()->buffers[1]->data_as<char>() + (array->offset() + first) * width,
          static_cast<size_t>((end - first) * width)};
}

class ArrowParquet final : public Parquet {
 public:
  std::unique_ptr<ParquetRows> open_rows(std::shared_ptr<const Spool> file,
                                         const std::string& audio_column) const override {
    return translated([&] { return make_parquet_rows(file, audio_column); });
  }

  std::unique_ptr<ParquetWriter> open_writer(const std::string& label_types,
                                             std::vector<ArrayColumn> columns,
                                             Append append) const override {
    return make_parquet_writer(label_types, std::move(columns), std::move(append));
  }

  void read_cells(std::shared_ptr<const Spool> file, const std::string& column,
                  const TakeCell& take) const override {
    translated([&] {
      const auto reader = open_reader(file, 1);
      const ::parquet::SchemaDescriptor& schema = *reader->parquet_reader()->metadata()->schema();
      int leaf = 0;
      while (leaf < schema.num_columns() && schema.GetColumnRoot(leaf)->name() != column) ++leaf;
      require(leaf < schema.num_columns(), "Parquet: it has no column {}", quote(column));
      std::vector<int> groups(reader->num_row_groups());
      std::iota(groups.begin(), groups.end(), 0);
      const auto batches = checked(reader->GetRecordBatchReader(groups, {leaf}));
      for (int64_t row = 0; const auto batch = checked(batches->Next()); ++row)
        take(row, bytes_in(batch->column(0), 0));
    });
  }
};

}  // namespace

std::unique_ptr<::parquet::arrow::FileReader> open_reader(std::shared_ptr<const Spool> file,
                                                          int64_t batch_rows) {
  ::parquet::ReaderProperties pages(pool());
  pages.enable_buffered_stream();
  pages.set_buffer_size(1 << 16);
  pages.set_page_checksum_verification(true);
  ::parquet::ArrowReaderProperties batches;
  batches.set_pre_buffer(false);
  batches.set_batch_size(batch_rows);
  ::parquet::arrow::FileReaderBuilder builder;
  check(builder.Open(std::make_shared<SpoolAsFile>(std::move(file)), pages));
  return checked(builder.memory_pool(pool())->properties(batches)->Build());
}

}  // namespace spectrail::dataset

extern "C" [[gnu::visibility("default")]] const void* spectrail_module(const char* version) {
  static const spectrail::dataset::ArrowParquet module;
  const spectrail::dataset::Parquet* const parquet = &module;
  return version == std::string_view(SPECTRAIL_VERSION) ? parquet : nullptr;
}
