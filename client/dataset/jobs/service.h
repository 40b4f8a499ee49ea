// Where a job's calls go: to the core in this process, or to servers. A job cannot tell which.
#pragma once

#include <chrono>
#include <functional>
#include <mutex>
#include <shared_mutex>
#include <string>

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
  // Throws Stop if it stays busy, since that is no fault of the input's. Thread-safe.
  void call(bool may_repeat, const Work& work);

 protected:
  std::chrono::duration<double> patience() const { return patience_; }

 private:
  // Throws an Error of Fault::kBusy to be called again.
  virtual void attempt(bool may_repeat, const Work& work) = 0;

  bool succeeds(bool may_repeat, const Work& work, std::string& refusal);

  const std::chrono::duration<double> patience_;
  // Each attempt shares `attempts_`, and passes `queue_` first, so that one can have them all wait.
  std::mutex queue_;
  std::shared_mutex attempts_;
  bool has_given_up_ = false;  // guarded by queue_
};

}  // namespace spectrail::dataset
