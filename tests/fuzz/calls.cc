// Requests, through a real server in this process.
#include <grpcpp/channel.h>

#include <cmath>
#include <cstring>
#include <map>

#include "client/cpp/client.h"
#include "server/rpc/server.h"
#include "spectrail/v1/service.grpc.pb.h"
#include "tests/fuzz/targets.h"

namespace spectrail::fuzz {
namespace {

using Stub = v1::SpectrailService::Stub;
using Tensors = google::protobuf::RepeatedPtrField<v1::Tensor>;

struct Service {
  // Tight, so that no input takes long.
  engine::Engine engine{1,
                        {},
                        core::log_nothing,
                        {.memory_mib = 512,
                         .duration_s = 20,
                         .fft_size = 1 << 16,
                         .output_mib_per_s = 16,
                         .work_s = 1,
                         .cached_plans = 4}};
  rpc::Server server{engine, std::nullopt};
  Stub stub{server.channel()};
  Client client{server.channel(), {.patience = {}}};
};

// Never freed, since its threads use what static destructors free.
Service& service() {
  static auto* const only = new Service;
  return *only;
}

template <class Request, class Response>
bool is_answered(grpc::Status (Stub::*method)(grpc::ClientContext*, const Request&, Response*),
                 std::string_view bytes, Request& request, Response& response) {
  if (!request.ParseFromArray(bytes.data(), static_cast<int>(bytes.size()))) return false;
  grpc::ClientContext context;
  const grpc::Status status = (service().stub.*method)(&context, request, &response);
  expect(status.ok() || status.error_code() == grpc::INVALID_ARGUMENT ||
             status.error_code() == grpc::RESOURCE_EXHAUSTED,
         "a request is no fault of the server's: " + status.error_message());
  return status.ok();
}

std::map<std::string, std::string> checked_values(const Tensors& pieces) {
  std::map<std::string, std::string> bytes_by_name;
  for (const v1::Tensor& piece : pieces) {
    for (size_t at = 0; at < piece.data().size(); at += sizeof(float)) {
      float value = 0;
      std::memcpy(&value, &piece.data()[at], sizeof value);
      if (!std::isfinite(value)) expect(false, piece.name() + " is finite");
    }
    if (!piece.data().empty()) bytes_by_name[piece.name()] += piece.data();
  }
  return bytes_by_name;
}

AudioSource in_small_pieces(std::string_view audio) {
  return [audio, piece_bytes = 1 + audio.size() / 3](std::string& piece) mutable {
    piece = audio.substr(0, piece_bytes);
    audio.remove_prefix(piece.size());
    return !audio.empty();
  };
}

void expect_the_same_from_a_stream(const Tensors& of_clip, const std::function<Tensors()>& stream) {
  const auto expected = checked_values(of_clip);
  try {
    expect(checked_values(stream()) == expected, "a stream gives what a clip does");
  } catch (const CallError& error) {
    // The limits on time and on output for each second are met by chance.
    expect(error.code() == grpc::RESOURCE_EXHAUSTED,
           fmt::format("a stream is taken if its clip is: {}", error.what()));
  }
}

}  // namespace

void analyze(std::string_view bytes) {
  v1::AnalyzeClipRequest request;
  v1::AnalyzeClipResponse response;
  if (!is_answered(&Stub::AnalyzeClip, bytes, request, response)) return;
  expect_the_same_from_a_stream(response.tensors(), [&] {
    return service().client.analyze(request.config(), in_small_pieces(request.audio())).tensors();
  });
}

void transform(std::string_view bytes) {
  v1::TransformClipRequest request;
  v1::TransformClipResponse response;
  if (!is_answered(&Stub::TransformClip, bytes, request, response)) return;
  expect_the_same_from_a_stream(response.tensors(), [&] {
    return service().client.transform(request.config(), in_small_pieces(request.audio())).tensors();
  });
}

void synthesize(std::string_view bytes) {
  v1::SynthesizeClipRequest request;
  v1::SynthesizeClipResponse response;
  if (is_answered(&Stub::SynthesizeClip, bytes, request, response))
    checked_values(response.tensors());
}

void design(std::string_view bytes) {
  v1::DesignRequest request;
  v1::DesignResponse response;
  if (is_answered(&Stub::Design, bytes, request, response))
    expect(response.has_window() || response.has_bands(), "a question has an answer");
}

}  // namespace spectrail::fuzz
