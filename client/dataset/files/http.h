// What the HTTP module offers: files at https:// and s3:// URLs.
#pragma once

#include <cstdint>
#include <functional>
#include <string>

#include "kernels/ops/spool.h"

namespace spectrail::dataset {

struct RemoteStatus {
  int64_t size_bytes = 0;
  std::string version;  // such as an ETag, or empty
};

// Thread-safe. Methods try several times, and then throw std::system_error, which names the URL
// without its secrets.
class Http {
 public:
  // Gives an empty spool for the bytes, or null if they are not wanted. A server may send the whole
  // file in place of a range. It is called anew for each try.
  using OpenSink = std::function<Spool*(bool is_whole)>;
  using TakeObject = std::function<void(const std::string& key_below, const RemoteStatus& status)>;

  virtual ~Http() = default;

  virtual RemoteStatus read(const std::string& url, int64_t offset, int64_t byte_count,
                            const OpenSink& open_sink) const = 0;

  // A small file, whole. The token may be empty, and does not follow a redirection to another host.
  virtual std::string fetch(const std::string& url, const std::string& bearer_token) const = 0;

  // These three are for s3:// alone. A listing is of all keys that begin so, in their order.
  virtual void list(const std::string& url, const TakeObject& take) const = 0;
  virtual void write(const std::string& url, const Spool& content) const = 0;
  virtual void remove(const std::string& url) const = 0;
};

}  // namespace spectrail::dataset
