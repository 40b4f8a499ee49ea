// Labels come in batches of rows. Audio comes from its column's pages, and only when it is asked
// for.
#include <arrow/record_batch.h>
#include <parquet/column_reader.h>
#include <parquet/file_reader.h>
#include <parquet/statistics.h>

#include <numeric>

#include "client/dataset/modules/parquet/arrow.h"

namespace spectrail::dataset {
namespace {

constexpr int64_t kLabelBatchRows = 256;

bool holds_bytes(const ::parquet::ColumnDescriptor& column) {
  return column.physical_type() == ::parquet::Type::BYTE_ARRAY && column.logical_type()->is_none();
}

class Rows final : public ParquetRows {
 public:
  Rows(std::shared_ptr<const Spool> file, const std::string& chosen)
      : reader_(open_reader(std::move(file), kLabelBatchRows)),
        metadata_(reader_->parquet_reader()->metadata()) {
    std::vector<int> labels;
    for (int i = 0; i < metadata_->num_columns(); ++i) {
      const ::parquet::ColumnDescriptor& column = *metadata_->schema()->Column(i);
      if (holds_bytes(column)) {
        consider_as_audio(i, column, chosen);
      } else {
        labels.push_back(i);
      }
    }
    std::vector<int> groups(metadata_->num_row_groups());
    std::iota(groups.begin(), groups.end(), 0);
    for (const int group : groups)
      group_ends_.push_back(group_start(group) + metadata_->RowGroup(group)->num_rows());
    batches_ = checked(reader_->GetRecordBatchReader(groups, labels));
  }

  const std::string& audio_column() const override { return audio_name_; }

  std::optional<std::string> next() override {
    return translated([&]() -> std::optional<std::string> {
      while (!batch_ || row_in_batch_ == batch_->num_rows()) {
        check(batches_->ReadNext(&batch_));
        if (!batch_) return std::nullopt;
        check(batch_->Validate());
        row_in_batch_ = 0;
      }
      Json row = Json::object();
      for (int i = 0; i < batch_->num_columns(); ++i)
        row[batch_->column_name(i)] = to_json(*batch_->column(i), row_in_batch_);
      ++row_in_batch_;
      return row.dump(-1, ' ', false, Json::error_handler_t::replace);
    });
  }

  // The counts of nulls spare a rerun the reading.
  bool has_audio(int64_t row) override {
    if (audio_name_.empty()) return false;
    return translated([&] {
      if (const int group = group_of(row); group != counted_group_) {
        const auto statistics = metadata_->RowGroup(group)->ColumnChunk(audio_index_)->statistics();
        null_count_ = statistics && statistics->HasNullCount() ? statistics->null_count() : -1;
        counted_group_ = group;
      }
      return null_count_ == 0 || read(row);
    });
  }

  std::string_view audio(int64_t row) override {
    require(translated([&] { return read(row); }), "Parquet: the row has no audio");
    return {reinterpret_cast<const char*>(value_.ptr), value_.len};
  }

 private:
  // Hugging Face's struct, or else bytes under a usual name.
  void consider_as_audio(int index, const ::parquet::ColumnDescriptor& column,
                         const std::string& chosen) {
    const std::vector<std::string> path = column.path()->ToDotVector();
    const bool is_struct = path.size() == 2 && path[1] == "bytes";
    if (column.max_repetition_level() > 0 || (path.size() > 1 && !is_struct)) return;
    const bool is_usual = path[0].find("audio") != std::string::npos || path[0] == "wav" ||
                          path[0] == "flac" || path[0] == "mp3";
    const bool is_picture = path[0].find("image") != std::string::npos;
    const int rank = !chosen.empty()      ? int{path[0] == chosen}
                     : path[0] == "audio" ? 3
                     : is_usual           ? 2
                                          : int{is_struct && !is_picture};
    if (rank <= audio_rank_) return;
    audio_rank_ = rank;
    audio_index_ = index;
    audio_name_ = path[0];
  }

  int64_t group_start(int group) const { return group == 0 ? 0 : group_ends_[group - 1]; }

  int group_of(int64_t row) const {
    const auto found = std::ranges::upper_bound(group_ends_, row);
    require(found != group_ends_.end(), "Parquet: its row groups are damaged");
    return static_cast<int>(found - group_ends_.begin());
  }

  // Returns whether the row has bytes.
  bool read(int64_t row) {
    if (column_ && row == next_row_ - 1) return has_value_;
    const int group = group_of(row);
    // After an error, it starts anew.
    std::shared_ptr<::parquet::ColumnReader> column = std::move(column_);
    if (!column || group != group_ || row < next_row_) {
      column.reset();
      column = reader_->parquet_reader()->RowGroup(group)->Column(audio_index_);
      group_ = group;
      next_row_ = group_start(group);
    }
    auto& bytes = static_cast<::parquet::ByteArrayReader&>(*column);
    int16_t level = 0;
    int64_t value_count = 0;
    require(bytes.Skip(row - next_row_) == row - next_row_ &&
                bytes.ReadBatch(1, &level, nullptr, &value_, &value_count) == 1,
            "Parquet: the column {} is cut short", quote(audio_name_));
    column_ = std::move(column);
    next_row_ = row + 1;
    return has_value_ = value_count == 1;
  }

  std::unique_ptr<::parquet::arrow::FileReader> reader_;
  std::shared_ptr<::parquet::FileMetaData> metadata_;
  std::vector<int64_t> group_ends_;

  std::unique_ptr<arrow::RecordBatchReader> batches_;
  std::shared_ptr<arrow::RecordBatch> batch_;
  int64_t row_in_batch_ = 0;

  std::string audio_name_;
  int audio_index_ = 0;
  int audio_rank_ = 0;
  int counted_group_ = -1;
  int64_t null_count_ = -1;
  std::shared_ptr<::parquet::ColumnReader> column_;
  int group_ = 0;
  int64_t next_row_ = 0;
  ::parquet::ByteArray value_;
  bool has_value_ = false;
};

}  // namespace

std::unique_ptr<ParquetRows> make_parquet_rows(std::shared_ptr<const Spool> file,
                                               const std::string& audio_column) {
  return std::make_unique<Rows>(std::move(file), audio_column);
}

}  // namespace spectrail::dataset
