#include "client/cli/output/signals.h"

#include <csignal>
#include <cstdlib>
#include <mutex>
#include <thread>

#include "client/dataset/files/atomic_file.h"

namespace spectrail::cli {
namespace {

std::mutex handler_mutex;  // guards current_handler, also while that runs
const std::function<void(int)>* current_handler = nullptr;

sigset_t stop_signals() {
  sigset_t signals;
  sigemptyset(&signals);
  sigaddset(&signals, SIGINT);
  sigaddset(&signals, SIGTERM);
  return signals;
}

// As SIGINT is for a script's background commands.
bool is_ignored(int number) {
  struct sigaction action{};
  return sigaction(number, nullptr, &action) == 0 && action.sa_handler == SIG_IGN;
}

}  // namespace

void watch_stop_signals() {
  const sigset_t signals = stop_signals();
  pthread_sigmask(SIG_BLOCK, &signals, nullptr);
  std::thread([signals] {
    for (int number = 0; sigwait(&signals, &number) == 0;) {
      const std::scoped_lock lock(handler_mutex);
      if (current_handler != nullptr) {
        (*current_handler)(number);
      } else if (!is_ignored(number)) {
        end_by_signal(number);
      }
    }
  }).detach();
}

void end_by_signal(int number) {
  dataset::AtomicFile::abandon_all();
  const sigset_t signals = stop_signals();
  std::signal(number, SIG_DFL);
  pthread_sigmask(SIG_UNBLOCK, &signals, nullptr);
  // A shell then stops its loop too. A container's first process outlives it.
  std::raise(number);
  std::_Exit(128 + number);
}

StopSignalHandler::StopSignalHandler(std::function<void(int)> handle) : handle_(std::move(handle)) {
  const std::scoped_lock lock(handler_mutex);
  current_handler = &handle_;
}

StopSignalHandler::~StopSignalHandler() {
  const std::scoped_lock lock(handler_mutex);
  current_handler = nullptr;
}

}  // namespace spectrail::cli
