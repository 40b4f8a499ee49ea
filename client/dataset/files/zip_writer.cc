#include "client/dataset/files/zip_writer.h"

#include <zlib.h>

#include <algorithm>

namespace spectrail::dataset {
namespace {

struct ZipField {
  int bytes;
  int64_t value;
};

std::string zip_record(std::initializer_list<ZipField> fields) {
  std::string record;
  for (const auto [bytes, value] : fields) {
    for (int i = 0; i < bytes; ++i) record += static_cast<char>(value >> 8 * i);
  }
  return record;
}

uint32_t extend_crc(uint32_t crc, std::string_view bytes) {
  return crc32_z(crc, reinterpret_cast<const Bytef*>(bytes.data()), bytes.size());
}

constexpr int64_t kZipVersion = 20;
constexpr int64_t kZip64Version = 45;
constexpr int64_t kInZip64Field = -1;

}  // namespace

void ZipWriter::add(const std::string& name, std::string content) {
  add_header(name, std::ssize(content), extend_crc(0, content));
  file_->append(std::move(content));
}

void ZipWriter::add(const std::string& name, TemporaryFile& content) {
  uint32_t crc = 0;
  content.read_from(0, [&](std::string_view piece) { crc = extend_crc(crc, piece); });
  add_header(name, content.size(), crc);
  file_->append(content);
}

void ZipWriter::add_header(const std::string& name, int64_t size, uint32_t crc) {
  constexpr int64_t kFirstDosDate = 0x21;  // 1 January 1980
  constexpr int64_t kUnix = 3 << 8;
  constexpr int64_t kPlainFile = int64_t{0100644} << 16;
  const bool is_large = std::max(size, offset_) >= zip64_from_;
  const int64_t version = is_large ? kZip64Version : kZipVersion;
  const int64_t short_size = is_large ? kInZip64Field : size;
  const std::string common = zip_record({{2, version},
                                         {6, 0},
                                         {2, kFirstDosDate},
                                         {4, crc},
                                         {4, short_size},
                                         {4, short_size},
                                         {2, std::ssize(name)}});
  const std::string sizes = is_large ? zip_record({{2, 1}, {2, 16}, {8, size}, {8, size}}) : "";
  const std::string sizes_and_offset =
      is_large ? zip_record({{2, 1}, {2, 24}, {8, size}, {8, size}, {8, offset_}}) : "";

  directory_ += "PK\1\2" + zip_record({{2, kUnix | version}}) + common +
                zip_record({{2, std::ssize(sizes_and_offset)},
                            {6, 0},
                            {4, kPlainFile},
                            {4, is_large ? kInZip64Field : offset_}}) +
                name + sizes_and_offset;
  std::string header = "PK\3\4" + common + zip_record({{2, std::ssize(sizes)}}) + name + sizes;
  offset_ += std::ssize(header) + size;
  ++member_count_;
  file_->append(std::move(header));
}

void ZipWriter::finish() {
  const int64_t size = std::ssize(directory_);
  const bool is_large = offset_ >= zip64_from_ || member_count_ >= UINT16_MAX;
  if (is_large) {
    directory_ += "PK\6\6" +
                  zip_record({{8, 44},
                              {2, kZip64Version},
                              {2, kZip64Version},
                              {8, 0},
                              {8, member_count_},
                              {8, member_count_},
                              {8, size},
                              {8, offset_}}) +
                  "PK\6\7" + zip_record({{4, 0}, {8, offset_ + size}, {4, 1}});
  }
  const int64_t count = is_large ? kInZip64Field : member_count_;
  directory_ += "PK\5\6" + zip_record({{4, 0},
                                       {2, count},
                                       {2, count},
                                       {4, size},
                                       {4, is_large ? kInZip64Field : offset_},
                                       {2, 0}});
  file_->append(std::move(directory_));
  file_->close();
}

}  // namespace spectrail::dataset
