#include "client/dataset/files/stamp.h"

#include <sys/stat.h>
#include <unistd.h>

#include "client/dataset/files/checksum.h"
#include "client/dataset/files/remote_file.h"
#include "client/dataset/support/urls.h"

namespace spectrail::dataset {

std::optional<Stamp> stamp_of(const std::string& path) {
  struct stat status{};
  if (path == kStandardInput || stat(path.c_str(), &status) != 0 || !S_ISREG(status.st_mode))
    return std::nullopt;
  // A time beyond the year 2262 wraps around, and still tells of a change.
  const uint64_t modified_ns =
      static_cast<uint64_t>(status.st_mtim.tv_sec) * 1'000'000'000 + status.st_mtim.tv_nsec;
  return Stamp{status.st_size, static_cast<int64_t>(modified_ns)};
}

Stamp stamp_of(const RemoteStatus& status) {
  return {status.size_bytes, static_cast<int64_t>(checksum_of(status.version))};
}

std::optional<Stamp> fetch_stamp(const std::string& path) {
  return is_url(path) ? stamp_of(remote_status(path)) : stamp_of(path);
}

bool is_still_there(const std::string& path) {
  return is_url(path) || (path != kStandardInput && access(path.c_str(), F_OK) == 0);
}

}  // namespace spectrail::dataset
