#include "kernels/cuda/device_lock.h"

#include <fmt/format.h>

#include <atomic>
#include <mutex>

#include "kernels/backend/backend.h"

namespace spectrail::cuda {
namespace {

std::shared_mutex flights;
std::mutex flights_queue;  // so that overlapping batches cannot keep a call waiting for ever
std::atomic<bool> has_hung = false;
std::atomic<double> waited_s = 0;

// Every thread gives the cause, since any of them may be the first to report it.
void require_no_hang() {
  if (has_hung) {
    throw BackendError(BackendError::Kind::kLost,
                       fmt::format("a batch did not end within {} s", waited_s.load()));
  }
}

}  // namespace

std::shared_lock<std::shared_mutex> begin_flight() {
  const std::scoped_lock turn(flights_queue);
  std::shared_lock flight(flights);
  require_no_hang();
  return flight;
}

void throw_hang(std::chrono::duration<double> waited) {
  waited_s = waited.count();
  has_hung = true;
  require_no_hang();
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
