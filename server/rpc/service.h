#pragma once

#include <grpcpp/impl/service_type.h>

#include <memory>

#include "server/rpc/gate.h"

namespace spectrail::rpc {

// The calls of proto/spectrail/v1/service.proto. The gate must outlive these.
std::unique_ptr<grpc::Service> make_service(Gate& gate);
// GetInfo alone, for anyone. Every other method is UNIMPLEMENTED.
std::unique_ptr<grpc::Service> make_info_service(const Gate& gate);

}  // namespace spectrail::rpc
