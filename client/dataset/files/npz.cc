#include "client/dataset/files/npz.h"

#include <zip.h>

#include <array>
#include <mutex>
#include <system_error>
#include <utility>

#include "kernels/support/error.h"

namespace spectrail::dataset {
namespace {

// libzip 1.7 fills two static variables at its first opening, without a lock. A second thread that
// comes between the two takes its archive for read-only.
void initialize_libzip() {
  zip_source_t* const empty = zip_source_buffer_create(nullptr, 0, 0, nullptr);
  if (empty == nullptr) throw std::bad_alloc();
  zip_t* const archive = zip_open_from_source(empty, ZIP_TRUNCATE, nullptr);
  archive != nullptr ? zip_discard(archive) : zip_source_free(empty);
}

// Leaves the cause in `cause` if it fails.
zip_t* open_archive(const std::filesystem::path& path, int flags, std::string& cause) {
  static std::once_flag initialized;
  std::call_once(initialized, initialize_libzip);
  int code = 0;
  zip_t* const archive = zip_open(path.c_str(), flags, &code);
  if (archive == nullptr) {
    zip_error_t error;
    zip_error_init_with_code(&error, code);
    cause = zip_error_strerror(&error);
    zip_error_fini(&error);
  }
  return archive;
}

template <class T>
std::string as_bytes(std::span<const T> values) {
  return {reinterpret_cast<const char*>(values.data()), values.size_bytes()};
}

template <class T>
std::string as_npy(std::string_view descr, std::span<const T> values) {
  return npy_header(descr, std::array<int64_t, 1>{std::ssize(values)}) + as_bytes(values);
}

}  // namespace

NpzWriter::NpzWriter(const std::filesystem::path& path)
    : path_(path), archive_(nullptr, zip_discard) {
  std::string cause;
  archive_.reset(open_archive(path, ZIP_CREATE | ZIP_TRUNCATE, cause));
  if (!archive_) fail(cause.c_str());
}

void NpzWriter::add_integer(const std::string& name, int64_t value) {
  add_bytes(name, npy_header("<i8", {}) + as_bytes<int64_t>({&value, 1}));
}

void NpzWriter::add_bool(const std::string& name, bool value) {
  add_bytes(name, npy_header("|b1", {}) + (value ? '\1' : '\0'));
}

void NpzWriter::add_text(const std::string& name, std::string_view ascii) {
  const std::u32string wide(ascii.begin(), ascii.end());
  add_bytes(name, npy_header(fmt::format("<U{}", wide.size()), {}) + as_bytes<char32_t>(wide));
}

void NpzWriter::add_floats(const std::string& name, std::span<const float> values) {
  add_bytes(name, as_npy("<f4", values));
}

void NpzWriter::add_doubles(const std::string& name, std::span<const double> values) {
  add_bytes(name, as_npy("<f8", values));
}

void NpzWriter::add_integers(const std::string& name, std::span<const int64_t> values) {
  add_bytes(name, as_npy("<i8", values));
}

void NpzWriter::add_npy_file(const std::string& name, const std::filesystem::path& npy_path) {
  add(name, zip_source_file(archive_.get(), npy_path.c_str(), 0, -1));
}

void NpzWriter::add_bytes(const std::string& name, std::string npy) {
  const std::string& kept = members_.emplace_back(std::move(npy));
  add(name, zip_source_buffer(archive_.get(), kept.data(), kept.size(), 0));
}

void NpzWriter::add(const std::string& name, zip_source* source) {
  constexpr uint16_t kFirstDosDate = 0x21;  // 1 January 1980
  zip_t* const archive = archive_.get();
  const int64_t index =
      source == nullptr ? -1 : zip_file_add(archive, (name + ".npy").c_str(), source, 0);
  if (index < 0) zip_source_free(source);
  if (index < 0 || zip_set_file_compression(archive, index, ZIP_CM_STORE, 0) != 0 ||
      zip_file_set_dostime(archive, index, 0, kFirstDosDate, 0) != 0) {
    fail(zip_strerror(archive));
  }
}

void NpzWriter::commit() {
  // libzip writes beside the target and renames. It frees the archive only if that succeeds.
  zip_t* const archive = archive_.release();
  if (zip_close(archive) == 0) return;
  archive_.reset(archive);
  if (const zip_error_t* const error = zip_get_error(archive);
      zip_error_system_type(error) == ZIP_ET_SYS) {
    throw std::system_error(zip_error_code_system(error), std::generic_category(),
                            "cannot write " + path_.string());
  }
  fail(zip_strerror(archive));
}

void NpzWriter::fail(const char* cause) const {
  throw Error(Fault::kResourceExhausted, fmt::format("cannot write {}: {}", path_.string(), cause));
}

NpzReader::NpzReader(const std::filesystem::path& path) {
  std::string cause;
  zip_t* const archive = open_archive(path, ZIP_RDONLY, cause);
  require(archive != nullptr, "cannot open as .npz: {}", cause);
  archive_.reset(archive, zip_discard);
}

bool NpzReader::has(const std::string& name) const {
  return zip_name_locate(archive_.get(), (name + ".npy").c_str(), 0) >= 0;
}

NpyReader NpzReader::open(const std::string& name) const {
  const std::string label = "the array " + quote(name);
  require(has(name), "{} is missing", label);
  zip_stat_t stat;
  zip_file_t* const opened = zip_stat(archive_.get(), (name + ".npy").c_str(), 0, &stat) == 0
                                 ? zip_fopen_index(archive_.get(), stat.index, 0)
                                 : nullptr;
  require(opened != nullptr, "cannot read {}: {}", label, zip_strerror(archive_.get()));
  const std::shared_ptr<zip_file_t> member(
      opened, [archive = archive_](zip_file_t* file) { zip_fclose(file); });
  return {label, [member, label, left = stat.size](std::span<char> bytes) mutable {
            const int64_t count = zip_fread(member.get(), bytes.data(), bytes.size());
            left -= count;
            // libzip compares the checksum only on a read past the end.
            char past = 0;
            const bool good = count >= 0 && (left > 0 || zip_fread(member.get(), &past, 1) == 0);
            require(good, "cannot read {}: {}", label, zip_file_strerror(member.get()));
            return static_cast<size_t>(count);
          }};
}

}  // namespace spectrail::dataset
