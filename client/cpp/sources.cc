#include <algorithm>
#include <cerrno>
#include <cstdio>
#include <system_error>
#include <utility>

#include "client/cpp/client.h"

namespace spectrail {
namespace {

constexpr size_t kPieceBytes = size_t{512} << 10;

}  // namespace

AudioSource file_source(const std::filesystem::path& path) {
  std::FILE* const opened = std::fopen(path.c_str(), "rbe");
  if (opened == nullptr) throw std::system_error(errno, std::generic_category(), "cannot open");
  const std::shared_ptr<std::FILE> file(opened, std::fclose);
  // Only a hint, which spares a short file the zeroing of a whole piece.
  std::error_code unknown;
  const size_t size_hint =
      std::min<uintmax_t>(std::filesystem::file_size(path, unknown), kPieceBytes - 1);
  return [file, wanted = size_hint + 1](std::string& bytes) mutable {
    bytes.resize(std::exchange(wanted, kPieceBytes));
    bytes.resize(std::fread(bytes.data(), 1, bytes.size(), file.get()));
    if (std::ferror(file.get()) != 0) {
      throw std::system_error(errno, std::generic_category(), "cannot read");
    }
    return std::feof(file.get()) == 0;
  };
}

AudioSource memory_source(std::string_view bytes) {
  return [rest = bytes](std::string& piece) mutable {
    piece = rest.substr(0, kPieceBytes);
    rest.remove_prefix(piece.size());
    return !rest.empty();
  };
}

TensorSource tensor_source(const v1::Tensor& whole) {
  const int64_t rows = whole.shape().empty() ? 0 : whole.shape(0);
  if (rows <= 0 || whole.data().size() <= kPieceBytes || whole.data().size() % rows != 0) {
    return [&whole](v1::Tensor& piece) {
      piece = whole;
      return false;
    };
  }
  const size_t row_bytes = whole.data().size() / rows;
  const int64_t piece_rows = std::max<int64_t>(1, static_cast<int64_t>(kPieceBytes / row_bytes));
  return [=, &whole, row = int64_t{0}](v1::Tensor& piece) mutable {
    piece.set_name(whole.name());
    piece.set_dtype(whole.dtype());
    *piece.mutable_shape() = whole.shape();
    piece.set_shape(0, std::min(piece_rows, rows - row));
    piece.set_first_frame(whole.first_frame() + row);
    piece.set_data(whole.data().substr(row * row_bytes, piece.shape(0) * row_bytes));
    row += piece.shape(0);
    return row < rows;
  };
}

}  // namespace spectrail
