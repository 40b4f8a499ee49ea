#pragma once

#include <functional>
#include <string>
#include <string_view>

namespace spectrail::rpc {

// With UNAVAILABLE, for a call that a stopping server turns away or cuts short.
inline constexpr const char* kStoppingMessage = "the server is stopping";

// How a call has ended.
struct CallRecord {
  std::string_view method;
  std::string_view status;  // such as "OK" or "INVALID_ARGUMENT"
  std::string message;
  std::string peer;
  double seconds = 0;
  double audio_s = 0;  // analysed or made, if it has succeeded
};

// Runs on gRPC's threads, and so must not block.
using CallObserver = std::function<void(const CallRecord&)>;

}  // namespace spectrail::rpc
