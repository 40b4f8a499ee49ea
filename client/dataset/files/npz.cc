#include "client/dataset/files/npz.h"

#include <zip.h>

#include <array>
#include <utility>

#include "kernels/support/error.h"

namespace spectrail::dataset {
namespace {

// Leaves the cause in `cause` if it fails.
zip_t* open_archive(const std::filesystem::path& path, std::string& cause) {
  int code = 0;
  zip_t* const archive = zip_open(path.c_str(), ZIP_RDONLY, &code);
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

NpzReader::NpzReader(const std::filesystem::path& path) {
  std::string cause;
  zip_t* const archive = open_archive(path, cause);
  require(archive != nullptr, "cannot open as .npz: {}", cause);
  archive_.reset(archive, zip_discard);
}

std::vector<std::string> NpzReader::names() const {
  std::vector<std::string> found;
  for (zip_int64_t i = 0; i < zip_get_num_entries(archive_.get(), 0); ++i) {
    if (const char* const name = zip_get_name(archive_.get(), i, 0))
      found.push_back(std::filesystem::path(name).stem());
  }
  return found;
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
