// From request messages to jobs and their input. Everything here throws Error for a bad request.
#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "kernels/ops/interleaver.h"
#include "server/engine/analysis_job.h"
#include "server/engine/transform_job.h"
#include "spectrail/v1/service.pb.h"

namespace spectrail::rpc {

engine::AnalysisRequest to_analysis_request(const v1::AnalyzeConfig& config);
engine::TransformRequest to_transform_request(const v1::TransformConfig& config);

// An input makes a call's job from its config, then takes the job's bytes from each message.
class AudioInput {
 public:
  static std::unique_ptr<engine::Job> make_job(const v1::AnalyzeConfig& config) {
    return engine::make_analysis_job(to_analysis_request(config));
  }
  static std::unique_ptr<engine::Job> make_job(const v1::TransformConfig& config) {
    return engine::make_transform_job(to_transform_request(config));
  }

  // A stream's message is ours to empty, and a unary call's is not.
  template <class Request>
  static std::string take_bytes(Request& request) {
    return std::move(*request.mutable_audio());
  }
  template <class Request>
  static std::string take_bytes(const Request& request) {
    return request.audio();
  }
};

class SynthesisInput {
 public:
  std::unique_ptr<engine::Job> make_job(const v1::SynthesizeConfig& config);

  std::string take_bytes(const v1::SynthesizeRequest& request) {
    return interleave_blocks(request.tensors(), request.end());
  }
  std::string take_bytes(const v1::SynthesizeClipRequest& request) {
    return interleave_blocks(request.tensors(), true);
  }

 private:
  std::string interleave_blocks(const google::protobuf::RepeatedPtrField<v1::Tensor>& tensors,
                                bool at_end);

  std::vector<InputArray> arrays_;
  Interleaver interleaver_;
};

}  // namespace spectrail::rpc
