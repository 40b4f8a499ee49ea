#include "client/cli/connection/connect.h"

#include <algorithm>

#include "client/cli/connection/server_pool.h"
#include "client/cli/output/console.h"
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

class RemoteConnection final : public dataset::Connection {
 public:
  explicit RemoteConnection(const ConnectionFlags& flags)
      : Connection(flags.client.patience), pool_(flags.servers, flags.client) {}

  int usual_files_at_once() const override {
    return kFilesPerServerThread * std::max(1, pool_.thread_count());
  }

 private:
  void attempt(bool may_repeat, const Work& work) override {
    try {
      pool_.call(may_repeat, [&](const Client& client) { work(RemoteService(client)); });
    } catch (const CallError& error) {
      if (error.is_busy()) throw Error(Fault::kBusy, error.what());
      if (error.code() == grpc::INVALID_ARGUMENT)
        throw Error(Fault::kInvalidArgument, error.what());
      throw;
    }
  }

  ServerPool pool_;
};

}  // namespace

std::unique_ptr<dataset::Connection> connect(const ConnectionFlags& flags) {
  if (!flags.servers.empty()) return std::make_unique<RemoteConnection>(flags);
  dataset::EngineOptions options = flags.engine;
  options.gpus = beside_program(options.gpus);
  return dataset::connect_locally(options, report, flags.client.patience);
}

engine::GpuOptions beside_program(engine::GpuOptions options) {
  options.module_folder = module_folder();
  return options;
}

std::filesystem::path module_folder() {
  std::error_code failure;
  const std::filesystem::path program = std::filesystem::read_symlink("/proc/self/exe", failure);
  return failure ? "" : program.parent_path().parent_path() / "lib/spectrail";
}

}  // namespace spectrail::cli
