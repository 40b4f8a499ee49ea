#include "kernels/cuda/device_lock.h"

#include <atomic>
#include <mutex>

#include "kernels/backend/backend.h"

namespace spectrail::cuda {
namespace {

std::shared_mutex flights;
std::mutex flights_queue;  // so that overlapping batches cannot keep a call waiting for ever
std::atomic<bool> has_hung = false;

void require_no_hang() {
  if (has_hung) throw BackendError(BackendError::Kind::kLost, "a GPU hangs");
}

}  // namespace

std::shared_lock<std::shared_mutex> begin_flight() {
  const std::scoped_lock turn(flights_queue);
  std::shared_lock flight(flights);
  require_no_hang();
  return flight;
}

void note_hang() {
  has_hung = true;
}

void between_flights(const std::function<void()>& call) {
  free_between_flights(call);
  require_no_hang();
}

void free_between_flights(const std::function<void()>& call) {
  const std::scoped_lock turn(flights_queue);
  const std::scoped_lock alone(flights);
  if (!has_hung) call();
}

}  // namespace spectrail::cuda
