#pragma once

#include <cstddef>
#include <span>
#include <string>
#include <string_view>

#include "kernels/support/error.h"

namespace spectrail {

struct Graph;

// A back end could not run a batch, through no fault of the batch's data.
class BackendError : public Error {
 public:
  enum class Kind {
    kOutOfMemory,  // a smaller batch may fit
    kFailed,       // later batches may work
    kLost,         // no GPU will work again in this process
  };

  BackendError(Kind kind, const std::string& message)
      : Error(kind == Kind::kOutOfMemory ? Fault::kResourceExhausted : Fault::kInternal, message),
        kind_(kind) {}
  Kind kind() const { return kind_; }

 private:
  Kind kind_;
};

// Runs batches of graphs, one batch at a time, for one thread at a time.
class Backend {
 public:
  virtual ~Backend() = default;

  virtual std::string_view name() const = 0;

  // The Step::bytes of a batch that this back end runs best.
  virtual size_t batch_bytes() const = 0;

  // Runs all their calls, and points them to their results. It changes nothing of the host's and
  // keeps no stream's state, so a batch that throws BackendError can be run again elsewhere.
  // Samples must be finite.
  virtual void run(std::span<Graph* const> graphs) = 0;
};

}  // namespace spectrail
