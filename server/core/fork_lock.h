// A child that is forked while another thread holds a cache's lock would wait for it for ever. So
// work holds a ForkLock, and a host that forks pauses the work first.
#pragma once

namespace spectrail::core {

// Any number of threads may hold one, but no thread two.
class ForkLock {
 public:
  ForkLock();
  ~ForkLock();
  ForkLock(const ForkLock&) = delete;
  ForkLock& operator=(const ForkLock&) = delete;
};

// Waits until no thread holds one, and keeps them from taking another.
void pause_work();
void resume_work_in_parent();
void resume_work_in_child();

}  // namespace spectrail::core
