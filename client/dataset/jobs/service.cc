#include "client/dataset/jobs/service.h"

#include "client/cpp/backoff.h"
#include "kernels/support/error.h"

namespace spectrail::dataset {

void Connection::call(bool may_repeat, const Work& work) {
  for (Backoff backoff(patience_);;) {
    const auto start = std::chrono::steady_clock::now();
    try {
      attempt(may_repeat, work);
      return;
    } catch (const Error& error) {
      // A client may itself have used up the patience, on a call that was never let in.
      const bool has_waited = std::chrono::steady_clock::now() - start >= patience_;
      if (error.fault() != Fault::kBusy || !may_repeat || has_waited || !backoff.pause()) throw;
    }
  }
}

}  // namespace spectrail::dataset
