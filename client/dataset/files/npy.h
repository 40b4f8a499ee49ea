// NumPy's .npy format.
#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace spectrail::dataset {

inline constexpr size_t kNpyHeaderBytes = 128;

// Always the same length, so that it can be rewritten once the shape is known. `descr` is NumPy's
// type string, such as "<f4".
std::string npy_header(std::string_view descr, std::span<const int64_t> shape);

// Reads an array front to back, as whatever type the caller needs. Methods throw Error.
class NpyReader {
 public:
  // Fills its argument as far as the file goes, and returns the count.
  using ReadBytes = std::function<size_t(std::span<char>)>;

  // `name` is for messages.
  NpyReader(std::string name, ReadBytes read_bytes);

  const std::vector<int64_t>& shape() const { return shape_; }
  int64_t element_count() const { return element_count_; }
  bool is_complex() const { return kind_ == 'c'; }

  // The next elements in row-major order, with two floats for a complex one. An array in Fortran
  // order has to be held in memory.
  template <class Float = float>
  std::vector<Float> read_floats(int64_t element_count);
  double read_next_real();
  int64_t read_next_integer();

  // For arrays of one element.
  int64_t read_integer();
  std::string read_text();

 private:
  bool is_integer() const {
    return (kind_ == 'i' || kind_ == 'u' || kind_ == 'b') && item_bytes_ <= 8;
  }
  int64_t to_integer(const char* bytes) const;
  void parse_header();
  std::string read_exactly(int64_t byte_count);
  std::string read_elements(int64_t count);
  std::string read_all_in_row_major_order();

  std::string name_;
  ReadBytes read_bytes_;
  char kind_ = 0;
  int64_t item_bytes_ = 0;
  bool fortran_order_ = false;
  std::vector<int64_t> shape_;
  int64_t element_count_ = 1;
  std::string reordered_;
  int64_t elements_read_ = 0;
};

NpyReader open_npy(const std::filesystem::path& path);

}  // namespace spectrail::dataset
