#include "client/cli/connection/remote_service.h"

#include <algorithm>
#include <utility>

#include "client/cli/connection/server_pool.h"
#include "client/dataset/jobs/upload.h"

namespace spectrail::cli {
namespace {

using dataset::Handler;

// So that some calls are always waiting while others upload or are being written.
constexpr int kFilesPerServerThread = 4;

class RemoteService final : public dataset::Service {
 public:
  explicit RemoteService(const Client& client) : client_(&client) {}

  void analyze(const v1::AnalyzeConfig& config, const dataset::InputAudio& audio,
               const Handler<v1::AnalyzeResponse>& handle) const override {
    dataset::upload(config, audio, handle, [&](const auto&... call) { client_->analyze(call...); });
  }
  void transform(const v1::TransformConfig& config, const dataset::InputAudio& audio,
                 const Handler<v1::TransformResponse>& handle) const override {
    dataset::upload(config, audio, handle,
                    [&](const auto&... call) { client_->transform(call...); });
  }
  void synthesize(const v1::SynthesizeConfig& config, const TensorSource& frames,
                  const Handler<v1::SynthesizeResponse>& handle) const override {
    client_->synthesize(config, frames, handle);
  }
  v1::DesignResponse design(const v1::DesignRequest& request) const override {
    return client_->design(request);
  }

 private:
  const Client* client_;
};

// Keeps a stream's first piece, which is all that a client takes until a server has let it in.
class FirstPiece {
 public:
  explicit FirstPiece(AudioSource source) : source_(std::move(source)) {}

  bool is_all_taken_so_far() const { return taken_count_ <= 1; }

  AudioSource from_start() {
    return [this, is_first = true](std::string& bytes) mutable {
      if (!std::exchange(is_first, false)) return take(bytes);
      if (taken_count_ == 0) goes_on_ = take(bytes_);
      bytes = bytes_;
      return goes_on_;
    };
  }

 private:
  bool take(std::string& bytes) {
    ++taken_count_;
    return source_(bytes);
  }

  AudioSource source_;
  int64_t taken_count_ = 0;
  std::string bytes_;
  bool goes_on_ = false;
};

// For work whose input can be read only once. Each call looks for a server that lets it in.
class StreamService final : public dataset::Service {
 public:
  StreamService(ServerPool& pool, std::chrono::duration<double> patience)
      : pool_(&pool), patience_(patience) {}

  void analyze(const v1::AnalyzeConfig& config, const dataset::InputAudio& audio,
               const Handler<v1::AnalyzeResponse>& handle) const override {
    send(&Service::analyze, config, audio, handle);
  }
  void transform(const v1::TransformConfig& config, const dataset::InputAudio& audio,
                 const Handler<v1::TransformResponse>& handle) const override {
    send(&Service::transform, config, audio, handle);
  }
  void synthesize(const v1::SynthesizeConfig& config, const TensorSource& frames,
                  const Handler<v1::SynthesizeResponse>& handle) const override {
    pool_->call([] { return false; },
                [&](const Client& client) { client.synthesize(config, frames, handle); });
  }
  v1::DesignResponse design(const v1::DesignRequest& request) const override {
    v1::DesignResponse response;
    pool_->call([] { return true; },
                [&](const Client& client) { response = client.design(request); });
    return response;
  }

 private:
  template <class Method, class Config, class Response>
  void send(Method method, const Config& config, dataset::InputAudio audio,
            const Handler<Response>& handle) const {
    FirstPiece first(audio.pieces);
    bool has_answer = false;
    const auto attempt = [&](const Client& client) {
      if (audio.pieces) audio.pieces = first.from_start();
      (RemoteService(client).*method)(config, audio, [&](Response& response) {
        has_answer = true;
        handle(response);
      });
    };
    for (Backoff backoff(patience_);;) {
      try {
        return pool_->call([&] { return first.is_all_taken_so_far() && !has_answer; }, attempt);
      } catch (const Error& error) {
        if (error.fault() != Fault::kBusy || !backoff.pause()) throw;
      }
    }
  }

  ServerPool* pool_;
  std::chrono::duration<double> patience_;
};

class RemoteConnection final : public dataset::Connection {
 public:
  RemoteConnection(const std::vector<std::string>& names, const ClientOptions& options)
      : Connection(options.patience), pool_(names, options) {}

  int usual_files_at_once() const override {
    return kFilesPerServerThread * std::max(1, pool_.thread_count());
  }

 private:
  void attempt(bool may_repeat, const Work& work) override {
    try {
      if (!may_repeat) return work(StreamService(pool_, patience()));
      pool_.call([] { return true; }, [&](const Client& client) { work(RemoteService(client)); });
    } catch (const CallError& error) {
      if (error.code() == grpc::INVALID_ARGUMENT)
        throw Error(Fault::kInvalidArgument, error.what());
      throw;
    }
  }

  ServerPool pool_;
};

}  // namespace

std::unique_ptr<dataset::Connection> connect_remotely(const std::vector<std::string>& names,
                                                      const ClientOptions& options) {
  return std::make_unique<RemoteConnection>(names, options);
}

}  // namespace spectrail::cli
