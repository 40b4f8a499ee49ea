#include "client/dataset/files/remote_file.h"

#include <algorithm>
#include <deque>
#include <mutex>
#include <stdexcept>
#include <system_error>

#include "client/dataset/support/modules.h"
#include "client/dataset/support/urls.h"
#include "server/audio/file_spool.h"

namespace spectrail::dataset {
namespace {

constexpr int64_t kLeastRangeBytes = int64_t{256} << 10;
constexpr int64_t kMaxRangeBytes = int64_t{8} << 20;
constexpr size_t kKeptRanges = 4;

class RemoteFile final : public Spool {
 public:
  RemoteFile(std::string url, int64_t first_bytes)
      : url_(std::move(url)), status_(fetch(0, first_bytes)) {}

  void append(std::span<const std::byte> /*bytes*/) override {
    throw std::logic_error("an input is only read");
  }
  int64_t size() const override { return status_.size_bytes; }

  void read(int64_t offset, std::span<std::byte> bytes) const override {
    const std::scoped_lock lock(mutex_);
    while (!bytes.empty()) {
      const Range& range = range_at(offset, std::ssize(bytes));
      const int64_t count = std::min(std::ssize(bytes), range.end() - offset);
      range.bytes->read(offset - range.offset, bytes.first(count));
      bytes = bytes.subspan(count);
      offset += count;
    }
  }

 private:
  struct Range {
    int64_t end() const { return offset + bytes->size(); }
    bool holds(int64_t place) const { return place >= offset && place < end(); }

    int64_t offset = 0;
    std::unique_ptr<Spool> bytes;
  };

  // Reading on from a range doubles its length.
  const Range& range_at(int64_t offset, int64_t wanted_bytes) const {
    const auto held =
        std::ranges::find_if(ranges_, [=](const Range& range) { return range.holds(offset); });
    if (held != ranges_.end()) return *held;
    if (const auto before = std::ranges::find(ranges_, offset, &Range::end);
        before != ranges_.end()) {
      wanted_bytes = std::max(wanted_bytes, 2 * before->bytes->size());
      ranges_.erase(before);
    }
    if (ranges_.size() >= kKeptRanges) ranges_.pop_front();
    const RemoteStatus now =
        fetch(offset, std::clamp(wanted_bytes, kLeastRangeBytes, kMaxRangeBytes));
    if (now.version != status_.version || now.size_bytes != size() ||
        !ranges_.back().holds(offset)) {
      ranges_.pop_back();
      throw std::system_error(ESTALE, std::generic_category(),
                              public_path(url_) + " changed while it was read");
    }
    return ranges_.back();
  }

  RemoteStatus fetch(int64_t offset, int64_t byte_count) const {
    Range range{offset, audio::make_file_spool()};
    RemoteStatus status = http().read(url_, offset, byte_count, [&](bool is_whole) {
      range = {is_whole ? 0 : offset, audio::make_file_spool(kMaxRangeBytes)};
      return range.bytes.get();
    });
    ranges_.push_back(std::move(range));
    return status;
  }

  const std::string url_;
  mutable std::mutex mutex_;  // guards the ranges
  mutable std::deque<Range> ranges_;
  const RemoteStatus status_;
};

}  // namespace

const Http& http() {
  static const Http* const module = static_cast<const Http*>(load_module("HTTP"));
  return *module;
}

// A signed URL may allow no HEAD.
RemoteStatus remote_status(const std::string& url) {
  return http().read(url, 0, 1, [](bool /*is_whole*/) { return nullptr; });
}

std::shared_ptr<const Spool> open_remote(const std::string& url, int64_t first_bytes) {
  return std::make_shared<RemoteFile>(url, first_bytes);
}

}  // namespace spectrail::dataset
