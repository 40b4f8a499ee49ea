// The C++ client. Its configs and results are the messages of proto/spectrail/v1.
#pragma once

#include <grpcpp/support/status_code_enum.h>

#include <chrono>
#include <cstdio>
#include <filesystem>
#include <functional>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "client/cpp/backoff.h"
#include "client/cpp/sources.h"
#include "spectrail/v1/service.pb.h"

namespace grpc {
class Channel;
}

namespace spectrail {

// A call's status, when it is not OK.
class CallError : public std::runtime_error {
 public:
  CallError(grpc::StatusCode code, const std::string& message, bool is_busy = false,
            std::string option = "")
      : std::runtime_error(message), code_(code), is_busy_(is_busy), option_(std::move(option)) {}
  grpc::StatusCode code() const { return code_; }
  // The server had no room at that moment, and the same call may succeed later.
  bool is_busy() const { return is_busy_; }
  // The name of the field that is at fault, if it is one.
  const std::string& option() const { return option_; }

 private:
  grpc::StatusCode code_;
  bool is_busy_;
  std::string option_;
};

struct ClientOptions {
  bool has_tls() const {
    return uses_tls || !(authority + certificate_chain + private_key + server_name).empty();
  }

  // Any of the next four implies it.
  bool uses_tls = false;
  // In PEM. By default, the system's authorities are trusted.
  std::string authority;
  std::string certificate_chain;
  std::string private_key;
  // What the server's certificate must name, if not the address's host.
  std::string server_name;

  std::string token;
  // How long a call that a busy server turns away is tried again.
  std::chrono::duration<double> patience{60};
  // Whether gRPC may follow https_proxy and the like. It never does for this machine's addresses.
  bool uses_proxy = true;
};

// Thread-safe: share one client, and make a call from each thread. Calls block until they end, and
// throw CallError. An exception from a source or a handler cancels the call and passes through.
class Client {
 public:
  // HOST:PORT or unix:PATH.
  explicit Client(const std::string& address, const ClientOptions& options = {});
  explicit Client(const std::shared_ptr<grpc::Channel>& channel, const ClientOptions& options = {});

  v1::GetInfoResponse info(std::chrono::milliseconds timeout = std::chrono::seconds(10)) const;

  // The handler gets each response as it comes, so memory does not grow with the clip.
  void analyze(const v1::AnalyzeConfig& config, const AudioSource& audio,
               const std::function<void(v1::AnalyzeResponse&)>& handle) const;
  void synthesize(const v1::SynthesizeConfig& config, const TensorSource& frames,
                  const std::function<void(v1::SynthesizeResponse&)>& handle) const;
  void transform(const v1::TransformConfig& config, const AudioSource& audio,
                 const std::function<void(v1::TransformResponse&)>& handle) const;

  // These join all responses into one, with one tensor for each array.
  v1::AnalyzeResponse analyze(const v1::AnalyzeConfig& config, const AudioSource& audio) const;
  v1::SynthesizeResponse synthesize(const v1::SynthesizeConfig& config,
                                    const TensorSource& frames) const;
  v1::TransformResponse transform(const v1::TransformConfig& config,
                                  const AudioSource& audio) const;

  v1::DesignResponse design(const v1::DesignRequest& request) const;

 private:
  struct Stub;
  std::shared_ptr<Stub> stub_;
};

// Throws std::out_of_range if no tensor has that name.
const v1::Tensor& find_tensor(const google::protobuf::RepeatedPtrField<v1::Tensor>& tensors,
                              std::string_view name);

}  // namespace spectrail
