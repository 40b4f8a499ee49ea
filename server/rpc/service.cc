#include "server/rpc/service.h"

#include "kernels/cpu/cpu_backend.h"
#include "server/core/messages/design.h"
#include "server/rpc/reactors.h"
#include "server/rpc/requests.h"
#include "spectrail/v1/service.grpc.pb.h"

namespace spectrail::rpc {
namespace {

grpc::ServerUnaryReactor* finish_at_once(grpc::CallbackServerContext& context,
                                         const grpc::Status& status) {
  grpc::ServerUnaryReactor* const reactor = context.DefaultReactor();
  reactor->Finish(status);
  return reactor;
}

void describe(const engine::Engine& engine, v1::GetInfoResponse& proto) {
  proto.set_version(SPECTRAIL_VERSION);
  proto.set_backend(engine.backend_names());
  proto.set_simd_target(cpu_simd_target());
  proto.set_thread_count(engine.thread_count());
  for (const std::string& name : feature_names()) proto.add_features(name);
  for (const std::string& name : window_names()) proto.add_windows(name);
  const engine::Statistics statistics = engine.statistics();
  proto.set_open_call_count(statistics.stream_count);
  proto.set_batch_count(statistics.batch_count);
  proto.set_step_count(statistics.step_count);
  proto.set_fallback_count(statistics.fallback_count);
}

class Service final : public v1::SpectrailService::CallbackService {
 public:
  explicit Service(Gate& gate) : gate_(&gate) {
    using namespace v1;
    serve<StreamingCall<AudioInput, AnalyzeRequest, AnalyzeResponse>>("Analyze");
    serve<StreamingCall<SynthesisInput, SynthesizeRequest, SynthesizeResponse>>("Synthesize");
    serve<StreamingCall<AudioInput, TransformRequest, TransformResponse>>("Transform");
    serve<UnaryCall<AudioInput, AnalyzeClipRequest, AnalyzeClipResponse>>("AnalyzeClip");
    serve<UnaryCall<SynthesisInput, SynthesizeClipRequest, SynthesizeClipResponse>>(
        "SynthesizeClip");
    serve<UnaryCall<AudioInput, TransformClipRequest, TransformClipResponse>>("TransformClip");
    serve<TaskCall<DesignRequest, DesignResponse, core::design>>("Design");
  }

  grpc::ServerUnaryReactor* GetInfo(grpc::CallbackServerContext* context,
                                    const v1::GetInfoRequest* /*request*/,
                                    v1::GetInfoResponse* response) override {
    // It takes no place among the calls, so that a busy server still answers.
    const grpc::Status status = gate_->check(*context);
    if (status.ok()) describe(gate_->engine(), *response);
    gate_->leave(nullptr, {"GetInfo", name_of(status.error_code()), status.error_message(),
                           context->peer()});
    return finish_at_once(*context, status);
  }

 private:
  // In place of the generated handler, by the same means.
  template <class Kind>
  void serve(const char* method) {
    const auto* const service =
        google::protobuf::DescriptorPool::generated_pool()->FindServiceByName(
            v1::SpectrailService::service_full_name());
    MarkMethodStreamed(
        service->FindMethodByName(method)->index(),
        new grpc::internal::CallbackBidiHandler<grpc::ByteBuffer, grpc::ByteBuffer>(
            [this, method](grpc::CallbackServerContext* context) {
              return Call::launch(std::make_shared<Kind>(Arrival{gate_, context, method}));
            }));
  }

  Gate* gate_;
};

class InfoService final : public v1::SpectrailService::CallbackService {
 public:
  explicit InfoService(const Gate& gate) : gate_(&gate) {}

  grpc::ServerUnaryReactor* GetInfo(grpc::CallbackServerContext* context,
                                    const v1::GetInfoRequest* /*request*/,
                                    v1::GetInfoResponse* response) override {
    describe(gate_->engine(), *response);
    return finish_at_once(*context, gate_->check_open());
  }

 private:
  const Gate* gate_;
};

}  // namespace

std::unique_ptr<grpc::Service> make_service(Gate& gate) {
  return std::make_unique<Service>(gate);
}

std::unique_ptr<grpc::Service> make_info_service(const Gate& gate) {
  return std::make_unique<InfoService>(gate);
}

}  // namespace spectrail::rpc
