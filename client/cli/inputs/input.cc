#include "client/cli/inputs/input.h"

#include <fcntl.h>
#include <sys/stat.h>

#include <algorithm>
#include <stdexcept>
#include <vector>

#include "client/cli/files/file.h"
#include "kernels/support/error.h"

namespace spectrail::cli {
namespace {

constexpr int64_t kSendBytes = int64_t{512} << 10;

// Lets a decoder seek in a file where it lies.
class FileAsSpool final : public Spool {
 public:
  explicit FileAsSpool(const std::string& path) : file_(path, O_RDONLY), size_(file_.size()) {}

  void append(std::span<const std::byte> /*bytes*/) override {
    throw std::logic_error("an input is only read");
  }
  void read(int64_t offset, std::span<std::byte> bytes) const override {
    require(file_.read_at(offset, {reinterpret_cast<char*>(bytes.data()), bytes.size()}) ==
                bytes.size(),
            "the file shrank while it was read");
  }
  int64_t size() const override { return size_; }

 private:
  File file_;
  int64_t size_;
};

AudioSource spool_source(std::shared_ptr<const Spool> spool) {
  return [spool = std::move(spool), sent = int64_t{0}](std::string& bytes) mutable {
    bytes.resize(std::min(kSendBytes, spool->size() - sent));
    spool->read(sent, std::as_writable_bytes(std::span(bytes)));
    sent += std::ssize(bytes);
    return sent < spool->size();
  };
}

// Decodes one piece ahead, so that a short segment travels as one message.
class SegmentReader {
 public:
  SegmentReader(const std::string& path, const audio::Segment& segment)
      : file_(path), decoder_(audio::open_excerpt(file_, segment)) {
    decode();
  }

  bool fill(std::string& bytes) {
    while (!samples_.empty() && std::ssize(bytes) < kSendBytes) {
      bytes.append(reinterpret_cast<const char*>(samples_.data()), samples_.size() * sizeof(float));
      decode();
    }
    return !samples_.empty();
  }

  const audio::Decoder& decoder() const { return *decoder_; }

 private:
  void decode() {
    constexpr int64_t kFloatsAtOnce = 1 << 15;
    decoder_->read(kFloatsAtOnce / decoder_->format().channel_count, samples_);
  }

  FileAsSpool file_;
  std::unique_ptr<audio::Decoder> decoder_;
  std::vector<float> samples_;
};

}  // namespace

std::optional<Stamp> stamp_of(const std::string& path) {
  struct stat status{};
  if (path == kStandardInput || stat(path.c_str(), &status) != 0 || !S_ISREG(status.st_mode))
    return std::nullopt;
  // A time beyond the year 2262 wraps around, and still tells of a change.
  const uint64_t modified_ns =
      static_cast<uint64_t>(status.st_mtim.tv_sec) * 1'000'000'000 + status.st_mtim.tv_nsec;
  return Stamp{status.st_size, static_cast<int64_t>(modified_ns)};
}

std::string Input::label() const {
  if (!member.empty()) return path + ": " + member;
  if (!segment || segment->offset_s == 0) return path;
  return fmt::format("{} at {} s", path, segment->offset_s);
}

AudioSource open_input(const std::filesystem::path& path) {
  return path == kStandardInput ? stream_source(stdin) : file_source(path);
}

InputAudio open_audio(const Input& input) {
  if (input.content) return {spool_source(input.content)};
  if (!input.segment) return {open_input(input.path)};
  const auto reader = std::make_shared<SegmentReader>(input.path, *input.segment);
  v1::PcmFormat pcm;
  pcm.set_sample_rate_hz(reader->decoder().format().sample_rate_hz);
  pcm.set_channel_count(reader->decoder().format().channel_count);
  return {[reader](std::string& bytes) { return reader->fill(bytes); }, pcm,
          [reader] { return reader->decoder().warning(); }};
}

}  // namespace spectrail::cli
