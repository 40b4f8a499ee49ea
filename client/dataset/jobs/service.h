// Where a job's calls go: to the core in this process, or to servers. A job cannot tell which.
#pragma once

#include <chrono>
#include <functional>

#include "client/dataset/inputs/input.h"
#include "spectrail/v1/service.pb.h"

namespace spectrail::dataset {

template <class Response>
using Handler = std::function<void(Response&)>;

// The calls of proto/spectrail/v1/service.proto. They block, and are thread-safe.
class Service {
 public:
  virtual ~Service() = default;

  virtual void analyze(const v1::AnalyzeConfig& config, const InputAudio& audio,
                       const Handler<v1::AnalyzeResponse>& handle) const = 0;
  virtual void transform(const v1::TransformConfig& config, const InputAudio& audio,
                         const Handler<v1::TransformResponse>& handle) const = 0;
  virtual void synthesize(const v1::SynthesizeConfig& config, const TensorSource& frames,
                          const Handler<v1::SynthesizeResponse>& handle) const = 0;
  virtual v1::DesignResponse design(const v1::DesignRequest& request) const = 0;
};

class Connection {
 public:
  using Work = std::function<void(const Service&)>;

  explicit Connection(std::chrono::duration<double> patience) : patience_(patience) {}
  virtual ~Connection() = default;

  // How many files it takes to keep the service busy.
  virtual int usual_files_at_once() const = 0;

  // Work that may be repeated is, for as long as the patience, while the service is busy or lost.
  // Thread-safe.
  void call(bool may_repeat, const Work& work);

 private:
  // Throws an Error of Fault::kBusy to be called again.
  virtual void attempt(bool may_repeat, const Work& work) = 0;

  std::chrono::duration<double> patience_;
};

}  // namespace spectrail::dataset
