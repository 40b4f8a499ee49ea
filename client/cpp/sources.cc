#include "client/cpp/sources.h"

#include <algorithm>
#include <cerrno>
#include <cstdio>
#include <map>
#include <system_error>
#include <utility>

namespace spectrail {
namespace {

constexpr size_t kPieceBytes = size_t{512} << 10;

TensorSource in_pieces(const v1::Tensor& whole, size_t piece_bytes) {
  const int64_t rows = whole.shape().empty() ? 0 : whole.shape(0);
  if (rows <= 0 || whole.data().size() <= piece_bytes || whole.data().size() % rows != 0) {
    return [&whole](v1::Tensor& piece) {
      piece = whole;
      return false;
    };
  }
  const size_t row_bytes = whole.data().size() / rows;
  const int64_t piece_rows = std::max<int64_t>(1, static_cast<int64_t>(piece_bytes / row_bytes));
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

AudioSource read_pieces(std::shared_ptr<std::FILE> file, size_t first_piece_bytes) {
  return [file = std::move(file), wanted = first_piece_bytes](std::string& bytes) mutable {
    bytes.resize(std::exchange(wanted, kPieceBytes));
    bytes.resize(std::fread(bytes.data(), 1, bytes.size(), file.get()));
    if (std::ferror(file.get()) != 0) {
      throw std::system_error(errno, std::generic_category(), "cannot read");
    }
    return std::feof(file.get()) == 0;
  };
}

}  // namespace

AudioSource file_source(const std::filesystem::path& path) {
  std::FILE* const opened = std::fopen(path.c_str(), "rbe");
  if (opened == nullptr) throw std::system_error(errno, std::generic_category(), "cannot open");
  const std::shared_ptr<std::FILE> file(opened, std::fclose);
  // Only a hint, which spares a short file the zeroing of a whole piece.
  std::error_code unknown;
  const size_t size_hint =
      std::min<uintmax_t>(std::filesystem::file_size(path, unknown), kPieceBytes - 1);
  return read_pieces(file, size_hint + 1);
}

AudioSource stream_source(std::FILE* stream) {
  return read_pieces({stream, [](std::FILE*) {}}, kPieceBytes);
}

AudioSource one_after_another(AudioSource first, AudioSource second) {
  return [first = std::move(first), second = std::move(second)](std::string& bytes) mutable {
    if (!first) return second(bytes);
    if (!first(bytes)) first = nullptr;
    return true;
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
  return in_pieces(whole, kPieceBytes);
}

TensorSource tensor_source(const google::protobuf::RepeatedPtrField<v1::Tensor>& arrays) {
  std::vector<std::pair<TensorSource, int64_t>> sources;
  for (const v1::Tensor& whole : arrays) {
    sources.emplace_back(in_pieces(whole, kPieceBytes / 8),
                         whole.shape().empty() ? 0 : whole.shape(0));
  }
  return in_step(std::move(sources));
}

TensorSource in_step(std::vector<std::pair<TensorSource, int64_t>> sources_and_row_counts) {
  // By the fraction that has been sent.
  std::multimap<double, size_t> queue;
  for (size_t i = 0; i < sources_and_row_counts.size(); ++i) queue.emplace(0, i);
  return [sources = std::move(sources_and_row_counts), queue](v1::Tensor& piece) mutable {
    if (queue.empty()) return false;
    const size_t next = queue.extract(queue.begin()).mapped();
    const auto& [source, row_count] = sources[next];
    if (source(piece)) {
      const int64_t sent = piece.first_frame() + (piece.shape().empty() ? 0 : piece.shape(0));
      queue.emplace(static_cast<double>(sent) / static_cast<double>(row_count + 1), next);
    }
    return !queue.empty();
  };
}

}  // namespace spectrail
