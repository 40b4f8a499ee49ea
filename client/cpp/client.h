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

#include "spectrail/v1/service.pb.h"

namespace grpc {
class Channel;
}

namespace spectrail {

// A call's status, when it is not OK.
class CallError : public std::runtime_error {
 public:
  CallError(grpc::StatusCode code, const std::string& message, bool is_busy = false)
      : std::runtime_error(message), code_(code), is_busy_(is_busy) {}
  grpc::StatusCode code() const { return code_; }
  // The server had no room at that moment, and the same call may succeed later.
  bool is_busy() const { return is_busy_; }

 private:
  grpc::StatusCode code_;
  bool is_busy_;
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
};

// Pauses that grow, and that differ from caller to caller.
class Backoff {
 public:
  explicit Backoff(std::chrono::duration<double> patience) : patience_(patience) {}

  // Returns false, at once, if the patience has run out since the first pause.
  bool pause();

 private:
  std::chrono::duration<double> patience_;
  std::chrono::duration<double> longest_{0.05};
  std::optional<std::chrono::steady_clock::time_point> first_;
};

// A source fills its empty argument with the next piece, and returns whether more follow. It may
// block, and may be called from another thread.
using AudioSource = std::function<bool(std::string& bytes)>;
using TensorSource = std::function<bool(v1::Tensor& piece)>;

// Throws std::system_error if the file cannot be read.
AudioSource file_source(const std::filesystem::path& path);

// Such as stdin, which must stay open.
AudioSource stream_source(std::FILE* stream);

// As a cross-synthesis takes its carrier and its modulator.
AudioSource one_after_another(AudioSource first, AudioSource second);

// These refer to their argument, which must outlive the call.
AudioSource memory_source(std::string_view bytes);
TensorSource tensor_source(const v1::Tensor& whole);
// For a model of several arrays, which must be sent in step.
TensorSource tensor_source(const google::protobuf::RepeatedPtrField<v1::Tensor>& arrays);

// Takes a piece from whichever source is furthest behind, by the rows that each has in all.
TensorSource in_step(std::vector<std::pair<TensorSource, int64_t>> sources_and_row_counts);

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
