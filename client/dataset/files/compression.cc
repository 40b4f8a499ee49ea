#include "client/dataset/files/compression.h"

#include <zlib.h>

#include <new>
#include <utility>

#include "client/dataset/files/archive_reader.h"
#include "client/dataset/files/names.h"
#include "client/dataset/support/urls.h"
#include "kernels/support/error.h"

namespace spectrail::dataset {
namespace {

constexpr size_t kInflatedBytes = size_t{256} << 10;
constexpr std::string_view kGzipStart = "\x1F\x8B\x08";

// libarchive's own does not look at the checksum.
class Gunzip {
 public:
  explicit Gunzip(AudioSource pieces) : pieces_(std::move(pieces)) {
    constexpr int kGzipWindowBits = 16 + MAX_WBITS;
    if (inflateInit2(&stream_, kGzipWindowBits) != Z_OK) throw std::bad_alloc();
  }
  ~Gunzip() { inflateEnd(&stream_); }
  Gunzip(const Gunzip&) = delete;
  Gunzip& operator=(const Gunzip&) = delete;

  bool fill(std::string& bytes) {
    bytes.resize(kInflatedBytes);
    stream_.next_out = reinterpret_cast<Bytef*>(bytes.data());
    stream_.avail_out = bytes.size();
    while (stream_.avail_out > 0 && (has_input() || is_inside_)) {
      // Another stream may follow, or the zeros that pad a tape's block.
      if (!is_inside_ && *stream_.next_in == 0) {
        ++stream_.next_in;
        --stream_.avail_in;
        continue;
      }
      const int status = inflate(&stream_, Z_NO_FLUSH);
      require(status != Z_BUF_ERROR, "the gzip stream is cut short");
      require(status == Z_OK || status == Z_STREAM_END, "the gzip stream is damaged: {}",
              stream_.msg != nullptr ? stream_.msg : zError(status));
      is_inside_ = status == Z_OK;
      if (!is_inside_) inflateReset(&stream_);
    }
    bytes.resize(bytes.size() - stream_.avail_out);
    return stream_.avail_out == 0;
  }

 private:
  bool has_input() {
    while (stream_.avail_in == 0 && pieces_) {
      piece_.clear();
      if (!pieces_(piece_)) pieces_ = nullptr;
      stream_.next_in = reinterpret_cast<Bytef*>(piece_.data());
      stream_.avail_in = piece_.size();
    }
    return stream_.avail_in > 0;
  }

  AudioSource pieces_;
  std::string piece_;
  z_stream stream_{};
  bool is_inside_ = false;  // a stream
};

AudioSource by_libarchive(AudioSource pieces) {
  const auto reader = std::make_shared<ArchiveReader>();
  archive_read_support_format_raw(reader->get());
  archive_read_support_filter_bzip2(reader->get());
  archive_read_support_filter_xz(reader->get());
  archive_read_support_filter_zstd(reader->get());
  archive_entry* entry = nullptr;
  if (!reader->open(std::move(pieces)) ||
      archive_read_next_header(reader->get(), &entry) != ARCHIVE_OK)
    reject("the compressed stream is damaged: {}", reader->cause());
  return [reader](std::string& bytes) {
    bytes.resize(kInflatedBytes);
    const la_ssize_t count = archive_read_data(reader->get(), bytes.data(), bytes.size());
    if (count < 0) reject("the compressed stream is damaged: {}", reader->cause());
    bytes.resize(count);
    return count > 0;
  };
}

}  // namespace

bool is_compressed(std::string_view head) {
  const bool is_bzip2 =
      head.starts_with("BZh") && head.size() >= 10 && head.substr(4, 6) == "1AY&SY";
  // The last is Zstandard's frame for other data, with which pzstd begins.
  return is_bzip2 || head.starts_with(kGzipStart) ||
         head.starts_with(
             "\xFD"
             "7zXZ") ||
         head.starts_with("\x28\xB5\x2F\xFD") || head.starts_with("\x50\x2A\x4D\x18");
}

std::filesystem::path without_compression(const std::filesystem::path& path) {
  const std::string ending = extension_of(path);
  if (ending != ".gz" && ending != ".bz2" && ending != ".xz" && ending != ".zst") return path;
  const std::string plain = public_path(path.native());
  return plain.substr(0, plain.size() - ending.size());
}

Decompressed decompress(AudioSource pieces) {
  std::string head;
  const bool goes_on = pieces(head);
  const bool is_gzip = head.starts_with(kGzipStart);
  const bool is_plain = !is_compressed(head);
  AudioSource first = [first_piece = std::move(head)](std::string& bytes) mutable {
    bytes = std::move(first_piece);
    return false;
  };
  AudioSource all =
      goes_on ? one_after_another(std::move(first), std::move(pieces)) : std::move(first);
  if (is_plain) return {std::move(all), false};
  if (!is_gzip) return {by_libarchive(std::move(all)), true};
  return {[gunzip = std::make_shared<Gunzip>(std::move(all))](std::string& bytes) {
            return gunzip->fill(bytes);
          },
          true};
}

}  // namespace spectrail::dataset
