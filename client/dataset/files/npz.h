// NumPy's .npz format: a zip archive of .npy files.
#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "client/dataset/files/npy.h"
#include "client/dataset/files/zip_writer.h"

struct zip;

namespace spectrail::dataset {

// Equal arrays give equal bytes. Methods throw std::system_error.
class NpzWriter {
 public:
  explicit NpzWriter(TemporaryFile& file) : archive_(file) {}

  void add_integer(const std::string& name, int64_t value);
  void add_bool(const std::string& name, bool value);
  void add_text(const std::string& name, std::string_view ascii);
  void add_floats(const std::string& name, std::span<const float> values);
  void add_doubles(const std::string& name, std::span<const double> values);
  void add_integers(const std::string& name, std::span<const int64_t> values);
  void add_npy_file(const std::string& name, TemporaryFile& npy) {
    archive_.add(name + ".npy", npy);
  }

  void finish() { archive_.finish(); }

 private:
  void add_bytes(const std::string& name, std::string npy) {
    archive_.add(name + ".npy", std::move(npy));
  }

  ZipWriter archive_;
};

// Reads stored and compressed archives. Methods throw Error.
class NpzReader {
 public:
  explicit NpzReader(const std::filesystem::path& path);

  std::vector<std::string> names() const;
  bool has(const std::string& name) const;
  NpyReader open(const std::string& name) const;

 private:
  std::shared_ptr<zip> archive_;
};

}  // namespace spectrail::dataset
