#include "client/python/extension/recordings.h"

#include <pthread.h>
#include <sys/stat.h>

#include <array>
#include <chrono>
#include <mutex>

#include "client/dataset/files/spools.h"
#include "kernels/support/lru_cache.h"

namespace spectrail::python {
namespace {

constexpr size_t kKeptRecordings = 4;

using FileIdentity = std::array<int64_t, 5>;

struct RecentRecordings {
  std::mutex mutex;  // guards the cache
  LruCache<FileIdentity, std::shared_ptr<audio::Recording>> cache{kKeptRecordings};
};

// They are never destroyed. A forked child must leave its parent's spools and processes alone.
RecentRecordings& recent_recordings() {
  static RecentRecordings* recent = [] {
    pthread_atfork(nullptr, nullptr, [] { recent = new RecentRecordings; });
    return new RecentRecordings;
  }();
  return *recent;
}

// A file's times move in ticks, so a second change within the same one would go unseen.
bool has_settled(const timespec& changed) {
  using namespace std::chrono_literals;
  const auto age = std::chrono::system_clock::now().time_since_epoch() -
                   std::chrono::seconds(changed.tv_sec) - std::chrono::nanoseconds(changed.tv_nsec);
  return std::chrono::abs(age) > (changed.tv_nsec == 0 ? 2000ms : 20ms);
}

}  // namespace

std::shared_ptr<audio::Recording> recording_at(const std::string& path) {
  const auto open = [&] { return std::make_shared<audio::Recording>(dataset::open_local(path)); };
  struct stat status{};
  if (stat(path.c_str(), &status) != 0 || !has_settled(status.st_ctim)) return open();
  const FileIdentity identity{static_cast<int64_t>(status.st_dev),
                              static_cast<int64_t>(status.st_ino), status.st_size,
                              status.st_ctim.tv_sec, status.st_ctim.tv_nsec};
  // A slow disk must not hold up other threads, so it is opened first, and may be in vain.
  std::shared_ptr<audio::Recording> opened = open();
  RecentRecordings& recent = recent_recordings();
  const std::scoped_lock lock(recent.mutex);
  return recent.cache.get(identity, [&] { return opened; });
}

}  // namespace spectrail::python
