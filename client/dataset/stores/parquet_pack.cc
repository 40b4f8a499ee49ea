#include "client/dataset/stores/parquet_pack.h"

#include <fcntl.h>
#include <malloc.h>

#include <algorithm>

#include "client/dataset/files/npy.h"
#include "client/dataset/files/parquet.h"
#include "client/dataset/stores/index.h"
#include "client/dataset/stores/label_types.h"
#include "client/dataset/stores/store.h"
#include "kernels/support/error.h"

namespace spectrail::dataset {
namespace {

// Each label is a column, unless its name is taken.
Json columns_of(const Record& record) {
  Json columns = parse_json(describe_input(record, WarningsAs::kList));
  const Json labels = columns.value("fields", Json::object());
  columns.erase("fields");
  for (const auto& [name, value] : labels.items()) {
    const bool is_own = name == "name" || name == "source" || name == "member" ||
                        name == "offset_s" || name == "duration_s" || name == "sample_rate_hz" ||
                        name == "warnings" || name.empty();
    const bool is_feature =
        std::ranges::count(record.outputs(), name, &journal::Output::feature) > 0;
    columns[is_own || is_feature ? "label_" + name : name] = value;
  }
  return columns;
}

int64_t header_bytes_of(const journal::Output& output) {
  return output.value_bytes() > 0 ? kNpyHeaderBytes : 0;
}

int64_t offset_in_staging_file(const Record& record, const journal::Output& output) {
  return extent_of(record, output).offset() + output.offset_in_extent();
}

std::vector<int64_t> shape_of(const journal::Output& output) {
  if (output.value_bytes() == 0) return {};
  return {output.arrays(0).shape().begin(), output.arrays(0).shape().end()};
}

}  // namespace

std::string label_types_with(const std::string& earlier, const std::vector<Record>& records) {
  Json types = parse_json(
      !earlier.empty()
          ? earlier
          : R"({"name":"string","source":"string","duration_s":"real","sample_rate_hz":"integer","warnings":["string"]})");
  for (const Record& record : records) widen_type(types, columns_of(record));
  return types.dump();
}

int64_t convert_staging_file(const std::filesystem::path& staging_file,
                             const std::vector<Record>& records, const std::string& label_types,
                             const std::filesystem::path& target) {
  const File source(staging_file, O_RDONLY);
  const File file(target, O_WRONLY | O_CREAT | O_TRUNC);
  int64_t size_bytes = 0;
  std::vector<ArrayColumn> columns;
  for (const journal::Output& output : records.at(0).outputs())
    columns.push_back({output.feature(), static_cast<int>(shape_of(output).size()),
                       output.value_bytes(), output.is_whole()});
  auto writer = parquet().open_writer(label_types, std::move(columns), [&](std::string_view bytes) {
    file.write_at(std::exchange(size_bytes, size_bytes + std::ssize(bytes)), bytes);
  });
  for (const Record& record : records) {
    std::vector<ArrayCell> cells;
    for (const journal::Output& output : record.outputs()) {
      require(
          output.byte_count() >= header_bytes_of(output) && output.byte_count() <= source.size(),
          "the journal is damaged");
      ArrayCell& cell = cells.emplace_back(
          shape_of(output), std::string(output.byte_count() - header_bytes_of(output), '\0'));
      require(source.read_at(offset_in_staging_file(record, output) + header_bytes_of(output),
                             cell.bytes) == cell.bytes.size(),
              "{} is cut short", staging_file.string());
    }
    writer->add(columns_of(record).dump(), std::move(cells));
  }
  writer->close();
  // The next pack may fall to another thread, with a heap of its own.
  writer.reset();
  malloc_trim(0);
  file.sync();
  return size_bytes;
}

void restore_staging_file(const std::shared_ptr<const Spool>& pack,
                          const std::vector<Record>& records,
                          const std::filesystem::path& staging_file) {
  const File file(staging_file, O_RDWR | O_CREAT | O_TRUNC);
  for (const journal::Output& column : records.at(0).outputs()) {
    parquet().read_cells(pack, column.feature(), [&](int64_t row, std::string_view bytes) {
      const auto record = std::ranges::lower_bound(records, row, {}, &Record::row);
      if (record == records.end() || record->row() != row) return;
      for (const journal::Output& output : record->outputs()) {
        if (output.feature() != column.feature()) continue;
        if (output.value_bytes() > 0)
          file.write_at(offset_in_staging_file(*record, output),
                        npy_header(descr_of(output), shape_of(output)));
        file.write_at(offset_in_staging_file(*record, output) + header_bytes_of(output), bytes);
      }
    });
  }
  for (const Record& record : records) {
    for (const journal::Extent& extent : record.extents())
      require(matches(file, extent),
              "the Parquet file of {} has been changed; delete it to have it made again",
              quote(record.name()));
  }
}

}  // namespace spectrail::dataset
