#include "server/rpc/reflection.h"

#include <google/protobuf/descriptor.h>
#include <google/protobuf/descriptor.pb.h>
#include <google/protobuf/text_format.h>
#include <grpcpp/grpcpp.h>
#include <grpcpp/support/method_handler.h>
#include <grpcpp/support/sync_stream.h>

namespace spectrail::rpc {
namespace {

using google::protobuf::DescriptorPool;
using grpc::ByteBuffer;
using grpc::internal::RpcMethod;
using ReflectionStream = grpc::ServerReaderWriter<ByteBuffer, ByteBuffer>;

// So that a client can describe every service that is listed. False if gRPC has its own.
bool declare_version_1() {
  const DescriptorPool& pool = *DescriptorPool::generated_pool();
  const auto* const old = pool.FindServiceByName("grpc.reflection.v1alpha.ServerReflection");
  if (old == nullptr || pool.FindServiceByName("grpc.reflection.v1.ServerReflection") != nullptr)
    return false;
  google::protobuf::FileDescriptorProto file;
  old->file()->CopyTo(&file);
  std::string text = file.DebugString();
  for (size_t at = 0; (at = text.find("v1alpha", at)) != std::string::npos;)
    text.replace(at, 7, "v1");
  google::protobuf::TextFormat::ParseFromString(text, &file);
  static const auto* const bytes = new std::string(file.SerializeAsString());  // the pool keeps it
  DescriptorPool::InternalAddGeneratedFile(bytes->data(), static_cast<int>(bytes->size()));
  return true;
}

grpc::Status pass_on(grpc::Server* server, grpc::ServerContext& context, ReflectionStream& stream) {
  if (server == nullptr) return {grpc::UNAVAILABLE, "the server is starting"};
  const std::shared_ptr<grpc::Channel> channel = server->InProcessChannel({});
  const std::unique_ptr<grpc::ClientContext> own = grpc::ClientContext::FromServerContext(context);
  const std::unique_ptr<grpc::ClientReaderWriter<ByteBuffer, ByteBuffer>> old(
      grpc::internal::ClientReaderWriterFactory<ByteBuffer, ByteBuffer>::Create(
          channel.get(),
          {"/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo",
           RpcMethod::BIDI_STREAMING},
          own.get()));
  for (ByteBuffer request, response;
       stream.Read(&request) && old->Write(request) && old->Read(&response);)
    stream.Write(response);
  old->WritesDone();
  return old->Finish();
}

}  // namespace

void Reflection::add_to(grpc::ServerBuilder& builder) {
  static const bool is_needed = declare_version_1();
  if (!is_needed) return;
  AddMethod(new grpc::internal::RpcServiceMethod(
      "/grpc.reflection.v1.ServerReflection/ServerReflectionInfo", RpcMethod::BIDI_STREAMING,
      new grpc::internal::BidiStreamingHandler<Reflection, ByteBuffer, ByteBuffer>(
          [](Reflection* self, grpc::ServerContext* context, ReflectionStream* stream) {
            return pass_on(self->server_, *context, *stream);
          },
          this)));
  builder.RegisterService(this);
}

}  // namespace spectrail::rpc
