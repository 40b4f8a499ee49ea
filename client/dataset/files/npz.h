// NumPy's .npz format: a zip archive of .npy files.
#pragma once

#include <cstdint>
#include <deque>
#include <filesystem>
#include <memory>
#include <span>
#include <string>
#include <string_view>

#include "client/dataset/files/npy.h"

struct zip;
struct zip_source;

namespace spectrail::dataset {

// The archive appears, whole, at commit(). Equal arrays give equal bytes. Methods throw Error,
// or std::system_error.
class NpzWriter {
 public:
  explicit NpzWriter(const std::filesystem::path& path);

  void add_integer(const std::string& name, int64_t value);
  void add_bool(const std::string& name, bool value);
  void add_text(const std::string& name, std::string_view ascii);
  void add_floats(const std::string& name, std::span<const float> values);
  void add_doubles(const std::string& name, std::span<const double> values);
  void add_integers(const std::string& name, std::span<const int64_t> values);
  // The file is read at commit(), so that a large array is never in memory.
  void add_npy_file(const std::string& name, const std::filesystem::path& npy_path);

  void commit();

 private:
  void add_bytes(const std::string& name, std::string npy);
  void add(const std::string& name, zip_source* source);
  [[noreturn]] void fail(const char* cause) const;

  std::filesystem::path path_;
  std::deque<std::string> members_;  // libzip reads them at commit()
  std::unique_ptr<zip, void (*)(zip*)> archive_;
};

// Reads stored and compressed archives. Methods throw Error.
class NpzReader {
 public:
  explicit NpzReader(const std::filesystem::path& path);

  bool has(const std::string& name) const;
  NpyReader open(const std::string& name) const;

 private:
  std::shared_ptr<zip> archive_;
};

}  // namespace spectrail::dataset
