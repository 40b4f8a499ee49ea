#pragma once

#include <grpcpp/impl/service_type.h>
#include <grpcpp/server.h>
#include <grpcpp/server_builder.h>

#include <atomic>

namespace spectrail::rpc {

// Before 1.57, gRPC serves reflection only as v1alpha. v1 has the same messages, so this passes its
// calls on to that. It must outlive the server.
class Reflection final : public grpc::Service {
 public:
  void add_to(grpc::ServerBuilder& builder);
  // Once it has been built.
  void set_server(grpc::Server& server) { server_ = &server; }

 private:
  std::atomic<grpc::Server*> server_ = nullptr;
};

}  // namespace spectrail::rpc
