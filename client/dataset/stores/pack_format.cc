#include "client/dataset/stores/pack_format.h"

#include <archive.h>
#include <archive_entry.h>

#include <exception>
#include <new>
#include <set>
#include <utility>

#include "client/dataset/files/npy.h"
#include "client/dataset/inputs/manifests/json.h"
#include "client/dataset/stores/index.h"
#include "client/dataset/support/text.h"
#include "kernels/support/error.h"

namespace spectrail::dataset {
namespace {

const std::string kTarSuffix = ".tar";
const std::string kParquetSuffix = ".parquet";

std::string ark_suffix(const std::string& feature) {
  return "." + feature + ".ark";
}

// Writes members, without the tar's end. Equal members give equal bytes.
class TarMembers {
 public:
  explicit TarMembers(const Extend& extend) : extend_(&extend) {
    if (!tar_) throw std::bad_alloc();
    check(archive_write_set_format_gnutar(tar_.get()) == ARCHIVE_OK &&
          archive_write_set_bytes_per_block(tar_.get(), 0) == ARCHIVE_OK &&
          archive_write_open(tar_.get(), this, nullptr, on_write, nullptr) == ARCHIVE_OK);
  }
  ~TarMembers() { extend_ = nullptr; }
  TarMembers(const TarMembers&) = delete;
  TarMembers& operator=(const TarMembers&) = delete;

  // Returns where in the extent the content begins.
  int64_t add(const std::string& name, int64_t byte_count,
              const std::function<void(const TakeBytes&)>& read) {
    const std::unique_ptr<archive_entry, decltype(&archive_entry_free)> entry(archive_entry_new(),
                                                                              archive_entry_free);
    if (!entry) throw std::bad_alloc();
    archive_entry_copy_pathname(entry.get(), name.c_str());
    archive_entry_set_mode(entry.get(), AE_IFREG | 0644);
    archive_entry_set_size(entry.get(), byte_count);
    check(archive_write_header(tar_.get(), entry.get()) >= ARCHIVE_WARN);
    const int64_t offset = size_bytes_;
    read([&](std::string_view piece) {
      check(archive_write_data(tar_.get(), piece.data(), piece.size()) == std::ssize(piece));
    });
    check(archive_write_finish_entry(tar_.get()) == ARCHIVE_OK);
    return offset;
  }

 private:
  // An exception must not cross libarchive.
  static la_ssize_t on_write(archive* /*tar*/, void* user, const void* bytes,
                             size_t count) noexcept {
    auto& self = *static_cast<TarMembers*>(user);
    try {
      if (self.extend_ != nullptr)
        self.size_bytes_ = (*self.extend_)(kTarSuffix, {static_cast<const char*>(bytes), count});
      return static_cast<la_ssize_t>(count);
    } catch (...) {
      self.failure_ = std::current_exception();
      return -1;
    }
  }

  void check(bool succeeded) const {
    if (failure_) std::rethrow_exception(failure_);
    require(succeeded, "a tar cannot hold its results");
  }

  const Extend* extend_;  // null once libarchive may write the tar's end
  int64_t size_bytes_ = 0;
  std::exception_ptr failure_;
  std::unique_ptr<archive, decltype(&archive_write_free)> tar_{archive_write_new(),
                                                               archive_write_free};
};

// The members of the sample's own ".json" stay where its readers look for them.
std::string sample_json(const Record& record, const Contents& contents) {
  std::string json = describe_input(record, WarningsAs::kText);
  const auto own = contents.attachments.find("json");
  if (own == contents.attachments.end()) return json;
  std::string text;
  own->second->read_from(0, [&](std::string_view piece) { text += piece; });
  try {
    Json merged = parse_json(trimmed(text));
    if (!merged.is_object()) return json;
    merged.update(Json::parse(json));
    return merged.dump();
  } catch (const Error&) {
    return json;  // its text is among the fields
  }
}

void write_sample(const Record& record, Contents& contents, const Extend& extend) {
  std::vector<FeatureFile>& files = contents.files;
  const std::string key = key_in(v1::OUTPUT_FORMAT_WEBDATASET, record.name());
  TarMembers tar(extend);
  const std::string json = sample_json(record, contents);
  tar.add(key + ".json", std::ssize(json), [&](const TakeBytes& take) { take(json); });
  // Readers take suffixes in lower case, and refuse one that comes twice.
  std::set<std::string> suffixes{"json"};
  for (const FeatureFile& file : files) suffixes.insert(file.name());
  for (const auto& attachment : contents.attachments) {
    const TemporaryFile& file = *attachment.second;
    if (suffixes.insert(lower_case(attachment.first)).second)
      tar.add(key + "." + attachment.first, file.size(),
              [&](const TakeBytes& take) { file.read_from(0, take); });
  }
  for (FeatureFile& file : files) {
    file.output.set_suffix(kTarSuffix);
    file.output.set_byte_count(file.temporary->size());
    file.output.set_offset_in_extent(
        tar.add(key + "." + file.name(), file.output.byte_count(),
                [&](const TakeBytes& take) { file.temporary->read_from(0, take); }));
  }
}

// Kaldi's binary float vector or matrix, up to its values.
std::string kaldi_header(const journal::Array& array) {
  require(array.shape_size() <= 2 && std::in_range<int32_t>(array.shape(0)),
          "Kaldi's format cannot hold an array as large as {}", array.name());
  std::string header = std::string("\0B", 2) + (array.shape_size() == 1 ? "FV " : "FM ");
  for (const int64_t length : array.shape()) {
    // An empty matrix must have no columns either.
    const auto stored = static_cast<int32_t>(array.shape(0) == 0 ? 0 : length);
    header.append(1, char{sizeof stored})
        .append(reinterpret_cast<const char*>(&stored), sizeof stored);
  }
  return header;
}

void write_matrices(const Record& record, Contents& contents, const Extend& extend) {
  const std::string key = key_in(v1::OUTPUT_FORMAT_KALDI, record.name()) + " ";
  for (FeatureFile& file : contents.files) {
    const std::string suffix = ark_suffix(file.output.feature());
    int64_t size_bytes = extend(suffix, key + kaldi_header(file.output.arrays(0)));
    file.temporary->read_from(kNpyHeaderBytes,
                              [&](std::string_view piece) { size_bytes = extend(suffix, piece); });
    file.output.set_suffix(suffix);
    file.output.set_offset_in_extent(std::ssize(key));
    file.output.set_byte_count(size_bytes - std::ssize(key));
  }
}

// The features' own files, end to end.
void write_staging_file(const Record& /*record*/, Contents& contents, const Extend& extend) {
  constexpr int64_t kMaxParquetCellBytes = int64_t{512} << 20;
  int64_t size_bytes = 0;
  for (FeatureFile& file : contents.files) {
    require(file.temporary->size() <= kMaxParquetCellBytes,
            "its {} takes over {} MiB, which is too much for a row of Parquet; cut it into "
            "segments, or choose another format",
            file.output.feature(), kMaxParquetCellBytes >> 20);
    file.output.set_suffix(kParquetSuffix);
    file.output.set_offset_in_extent(size_bytes);
    file.output.set_byte_count(file.temporary->size());
    file.temporary->read_from(
        0, [&](std::string_view piece) { size_bytes = extend(kParquetSuffix, piece); });
  }
}

}  // namespace

PackFormat pack_format(v1::OutputFormat format, const v1::AnalyzeConfig& config) {
  if (format == v1::OUTPUT_FORMAT_WEBDATASET)
    return {{kTarSuffix}, std::string(1024, '\0'), write_sample};
  if (format == v1::OUTPUT_FORMAT_PARQUET) return {{kParquetSuffix}, "", write_staging_file, true};
  std::set<std::string> suffixes;
  for (const std::string& feature : config.features()) suffixes.insert(ark_suffix(feature));
  return {{suffixes.begin(), suffixes.end()}, "", write_matrices};
}

std::string key_in(v1::OutputFormat format, std::string_view name) {
  const bool is_text = is_utf8(name);
  const size_t leaf = name.rfind('/') + 1;
  std::string key;
  for (size_t i = 0, blank_end = 0; i < name.size(); ++i) {
    const auto byte = static_cast<unsigned char>(name[i]);
    blank_end = std::max(
        blank_end, i + (format == v1::OUTPUT_FORMAT_KALDI ? blank_bytes_at(name.substr(i)) : 0));
    // WebDataset ends a key at the first dot of a file's name, and skips names like "__this__".
    const bool is_special = format == v1::OUTPUT_FORMAT_WEBDATASET
                                ? (byte == '.' && i >= leaf) || (i == 0 && name.starts_with("__"))
                                : i < blank_end;
    const bool is_escaped =
        is_special || byte == '%' || byte < ' ' || byte == 0x7F || (byte > 0x7F && !is_text);
    key += is_escaped ? fmt::format("%{:02X}", byte) : std::string(1, name[i]);
  }
  return key;
}

}  // namespace spectrail::dataset
