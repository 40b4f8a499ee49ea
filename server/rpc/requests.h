// From request messages to jobs and their input. Everything here throws Error for a bad request.
#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "server/engine/analysis_job.h"
#include "spectrail/v1/service.pb.h"

namespace spectrail::rpc {

engine::AnalysisRequest to_analysis_request(const v1::AnalyzeConfig& config);

// An input makes a call's job from its config, then takes the job's bytes from each message.
class AnalysisInput {
 public:
  static std::unique_ptr<engine::Job> make_job(const v1::AnalyzeConfig& config) {
    return engine::make_analysis_job(to_analysis_request(config));
  }

  static std::string take_bytes(v1::AnalyzeRequest& request) {
    return std::move(*request.mutable_audio());
  }
  static std::string take_bytes(const v1::AnalyzeClipRequest& request) { return request.audio(); }
};

class SynthesisInput {
 public:
  std::unique_ptr<engine::Job> make_job(const v1::SynthesizeConfig& config);

  template <class Request>
  std::string take_bytes(const Request& request) {
    std::string bytes;
    for (const v1::Tensor& tensor : request.tensors()) {
      check_next(tensor);
      bytes += tensor.data();
    }
    return bytes;
  }

 private:
  void check_next(const v1::Tensor& tensor);

  ArrayInfo array_;
  int64_t next_frame_ = 0;
};

}  // namespace spectrail::rpc
