// From request messages to jobs and their input. Everything here throws Error for a bad request.
#pragma once

#include <memory>
#include <string>

#include "server/core/model_input.h"
#include "server/core/plan.h"
#include "spectrail/v1/service.pb.h"

namespace spectrail::rpc {

// An input makes a call's job from its config, then takes the job's bytes from each message.
class AudioInput {
 public:
  template <class Config>
  static std::unique_ptr<core::Job> make_job(const Config& config) {
    return core::Plan(config).make_job();
  }

  template <class Request>
  static std::string take_bytes(Request& request) {
    return std::move(*request.mutable_audio());
  }
};

class SynthesisInput {
 public:
  std::unique_ptr<core::Job> make_job(const v1::SynthesizeConfig& config) {
    const core::Plan plan(config);
    arrays_ = core::ModelInput(plan.input_arrays());
    return plan.make_job();
  }

  std::string take_bytes(const v1::SynthesizeRequest& request) {
    for (const v1::Tensor& tensor : request.tensors()) arrays_.add(tensor);
    return arrays_.take(request.end());
  }
  std::string take_bytes(const v1::SynthesizeClipRequest& request) {
    for (const v1::Tensor& tensor : request.tensors()) arrays_.add(tensor);
    return arrays_.take(true);
  }

 private:
  core::ModelInput arrays_;
};

}  // namespace spectrail::rpc
