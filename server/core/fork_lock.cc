#include "server/core/fork_lock.h"

#include <pthread.h>

namespace spectrail::core {
namespace {

// With std::shared_mutex, busy threads would keep a fork waiting without end.
constexpr pthread_rwlock_t kUnlocked = PTHREAD_RWLOCK_WRITER_NONRECURSIVE_INITIALIZER_NP;
pthread_rwlock_t work_lock = kUnlocked;

}  // namespace

ForkLock::ForkLock() {
  pthread_rwlock_rdlock(&work_lock);
}

ForkLock::~ForkLock() {
  pthread_rwlock_unlock(&work_lock);
}

void pause_work() {
  pthread_rwlock_wrlock(&work_lock);
}

void resume_work_in_parent() {
  pthread_rwlock_unlock(&work_lock);
}

// The lock still counts the parent's waiting threads.
void resume_work_in_child() {
  work_lock = kUnlocked;
}

}  // namespace spectrail::core
