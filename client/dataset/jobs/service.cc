#include "client/dataset/jobs/service.h"

#include "client/cpp/backoff.h"
#include "client/dataset/support/stop.h"
#include "kernels/support/error.h"

namespace spectrail::dataset {

void Connection::call(bool may_repeat, const Work& work) {
  std::string refusal;
  for (Backoff backoff(patience_);;) {
    std::unique_lock place(queue_);
    std::shared_lock among_others(attempts_);
    place.unlock();
    if (succeeds(may_repeat, work, refusal)) return;
    among_others.unlock();
    if (!may_repeat) throw Stop(refusal);
    if (!backoff.pause()) break;
  }
  // The job's own calls may be what keeps it out. Alone, it either fits or is refused for good,
  // once the service has forgotten those.
  constexpr std::chrono::milliseconds kTimeAlone{500};
  const std::scoped_lock place(queue_);
  const std::scoped_lock alone(attempts_);
  for (Backoff backoff(kTimeAlone); !has_given_up_; has_given_up_ = !backoff.pause()) {
    if (succeeds(may_repeat, work, refusal)) return;
  }
  throw Stop(refusal);
}

bool Connection::succeeds(bool may_repeat, const Work& work, std::string& refusal) {
  try {
    attempt(may_repeat, work);
    return true;
  } catch (const Error& error) {
    if (error.fault() != Fault::kBusy) throw;
    refusal = error.what();
    return false;
  }
}

}  // namespace spectrail::dataset
