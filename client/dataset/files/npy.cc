#include "client/dataset/files/npy.h"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <cstring>
#include <fstream>
#include <memory>
#include <utility>

#include "kernels/formulas/float16.h"
#include "kernels/support/error.h"

namespace spectrail::dataset {
namespace {

constexpr std::string_view kMagic = "\x93NUMPY";

template <class T>
T load(const char* bytes) {
  T value;
  std::memcpy(&value, bytes, sizeof(T));
  return value;
}

// What follows `key` in the header's Python dictionary, between `open` and `close`.
std::string_view field(std::string_view header, std::string_view key, char open, char close) {
  const size_t at = header.find(key);
  const size_t begin = at == std::string_view::npos ? at : header.find(open, at + key.size());
  if (begin == std::string_view::npos) return "?";
  header.remove_prefix(begin + 1);
  return header.substr(0, header.find(close));
}

// -1 unless the text is a count.
int64_t parse_count(std::string_view text) {
  text.remove_prefix(std::min(text.find_first_not_of(' '), text.size()));
  int64_t count = -1;
  std::from_chars(text.data(), text.data() + text.size(), count);
  return count;
}

}  // namespace

std::string npy_header(std::string_view descr, std::span<const int64_t> shape) {
  const std::string dictionary =
      fmt::format("{{'descr': '{}', 'fortran_order': False, 'shape': ({}{}), }}", descr,
                  fmt::join(shape, ", "), shape.size() == 1 ? "," : "");
  constexpr size_t kTextBytes = kNpyHeaderBytes - kMagic.size() - 4;
  require(dictionary.size() < kTextBytes, "an array has too many axes for a .npy header");
  return fmt::format("{}\1{}{}{}{:<{}}\n", kMagic, '\0', char{kTextBytes}, '\0', dictionary,
                     kTextBytes - 1);
}

NpyReader::NpyReader(std::string name, ReadBytes read_bytes)
    : name_(std::move(name)), read_bytes_(std::move(read_bytes)) {
  parse_header();
}

void NpyReader::parse_header() {
  const std::string start = read_exactly(kMagic.size() + 2);
  require(start.starts_with(kMagic), "{} is not a .npy array", name_);
  const int64_t text_bytes = start[kMagic.size()] == 1 ? load<uint16_t>(read_exactly(2).data())
                                                       : load<uint32_t>(read_exactly(4).data());
  const std::string header = read_exactly(text_bytes);

  const std::string_view descr = field(header, "'descr'", '\'', '\'');
  const int64_t size = descr.size() > 2 && descr[0] != '>' ? parse_count(descr.substr(2)) : -1;
  require(size > 0 && size <= 1024, "{} has the dtype {}, which is not supported", name_,
          quote(descr));
  kind_ = descr[1];
  item_bytes_ = kind_ == 'U' ? 4 * size : size;
  fortran_order_ = field(header, "'fortran_order'", ':', ',').find("True") != std::string::npos;

  constexpr int64_t kMaxElements = int64_t{1} << 50;
  for (std::string_view axes = field(header, "'shape'", '(', ')'); !axes.empty();) {
    const int64_t length = parse_count(axes);
    require(length >= 0 && length <= kMaxElements / std::max<int64_t>(1, element_count_),
            "{} has a malformed shape", name_);
    shape_.push_back(length);
    element_count_ *= length;
    axes.remove_prefix(std::min(axes.find(','), axes.size() - 1) + 1);
  }
}

// Grows with what the file really holds, whatever its header claims.
std::string NpyReader::read_exactly(int64_t byte_count) {
  constexpr int64_t kPieceBytes = 1 << 20;
  std::string bytes;
  while (std::ssize(bytes) < byte_count) {
    const size_t kept = bytes.size();
    bytes.resize(std::min(byte_count, std::ssize(bytes) + kPieceBytes));
    require(read_bytes_(std::span(bytes).subspan(kept)) == bytes.size() - kept, "{} is cut short",
            name_);
  }
  return bytes;
}

std::string NpyReader::read_all_in_row_major_order() {
  const std::string stored = read_exactly(element_count_ * item_bytes_);
  std::string reordered(stored.size(), '\0');
  for (int64_t from = 0; from < element_count_; ++from) {
    int64_t to = 0;
    for (int64_t rest = from; const int64_t length : shape_) {
      to = to * length + rest % length;
      rest /= length;
    }
    std::copy_n(&stored[from * item_bytes_], item_bytes_, &reordered[to * item_bytes_]);
  }
  return reordered;
}

std::string NpyReader::read_elements(int64_t count) {
  require(count <= element_count_ - elements_read_, "{} has too few elements", name_);
  const int64_t first = std::exchange(elements_read_, elements_read_ + count);
  if (!fortran_order_) return read_exactly(count * item_bytes_);
  if (first == 0) reordered_ = read_all_in_row_major_order();
  return reordered_.substr(first * item_bytes_, count * item_bytes_);
}

template <class Float>
std::vector<Float> NpyReader::read_floats(int64_t element_count) {
  const int64_t part_bytes = is_complex() ? item_bytes_ / 2 : item_bytes_;
  const bool is_half = kind_ == 'f' && part_bytes == 2;
  require(is_integer() || is_half ||
              ((kind_ == 'f' || is_complex()) && (part_bytes == 4 || part_bytes == 8)),
          "{} must hold integers, or 16-, 32- or 64-bit floating-point numbers", name_);
  const std::string bytes = read_elements(element_count);
  std::vector<Float> values(bytes.size() / part_bytes);
  if (is_half) {
    for (size_t i = 0; i < values.size(); ++i)
      values[i] = from_float16(load<uint16_t>(&bytes[2 * i]));
    return values;
  }
  if (!is_integer() && part_bytes == 4) {
    for (size_t i = 0; i < values.size(); ++i) values[i] = load<float>(&bytes[4 * i]);
    return values;
  }
  for (size_t i = 0; i < values.size(); ++i) {
    values[i] = is_integer() ? static_cast<Float>(to_integer(&bytes[i * part_bytes]))
                             : static_cast<Float>(load<double>(&bytes[8 * i]));
  }
  return values;
}

template std::vector<float> NpyReader::read_floats(int64_t);
template std::vector<double> NpyReader::read_floats(int64_t);

double NpyReader::read_next_real() {
  require(!is_complex(), "{} must be real", name_);
  return kind_ == 'f' && item_bytes_ == 8 ? load<double>(read_elements(1).data())
                                          : read_floats(1)[0];
}

int64_t NpyReader::to_integer(const char* bytes) const {
  int64_t value = kind_ == 'i' && (bytes[item_bytes_ - 1] & 0x80) != 0 ? -1 : 0;
  std::memcpy(&value, bytes, item_bytes_);
  return value;
}

int64_t NpyReader::read_integer() {
  require(element_count_ == 1, "{} must be one integer", name_);
  return read_next_integer();
}

int64_t NpyReader::read_next_integer() {
  const bool is_double = kind_ == 'f' && item_bytes_ == 8;
  require(is_integer() || is_double, "{} must be of integers", name_);
  const std::string bytes = read_elements(1);
  if (is_double) {
    const auto value = load<double>(bytes.data());
    require(value == std::trunc(value) && std::abs(value) < 0x1p62, "{} must be an integer, not {}",
            name_, value);
    return static_cast<int64_t>(value);
  }
  return to_integer(bytes.data());
}

std::string NpyReader::read_text() {
  require(element_count_ == 1 && (kind_ == 'U' || kind_ == 'S'), "{} must be one string", name_);
  std::string text = read_elements(1);
  std::erase(text, '\0');  // which turns ASCII in UTF-32 into plain ASCII
  return text;
}

NpyReader open_npy(const std::filesystem::path& path) {
  const auto file = std::make_shared<std::ifstream>(path, std::ios::binary);
  require(file->is_open(), "cannot open {}", path.string());
  return {path.string(), [file](std::span<char> bytes) {
            return static_cast<size_t>(file->read(bytes.data(), std::ssize(bytes)).gcount());
          }};
}

}  // namespace spectrail::dataset
