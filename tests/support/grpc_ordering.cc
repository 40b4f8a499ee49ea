// The distribution's gRPC is not built for ThreadSanitizer, which therefore misses the order that
// gRPC gives. These stand in front of its functions and tell of that order, and of no other.
#include <dlfcn.h>
#include <grpc/grpc.h>
#include <grpc/support/sync.h>
#include <grpcpp/support/callback_common.h>
#include <grpcpp/support/server_callback.h>
#include <sanitizer/tsan_interface.h>

namespace {

using Functor = grpc_completion_queue_functor;
using SuccessTag = grpc::internal::CallbackWithSuccessTag;

template <auto kOwn>
auto real_function(const char* name) {
  static const auto function = reinterpret_cast<decltype(kOwn)>(dlsym(RTLD_NEXT, name));
  return function;
}

void run_after_its_start(Functor* tag, int ok) {
  __tsan_acquire(tag);
  SuccessTag::StaticRun(tag, ok);
}

}  // namespace

// A call is done after all its callbacks, even if gRPC's own code gave up the last reference.
void grpc::internal::ServerCallbackCall::ScheduleOnDone(bool inline_ondone) {
  static const auto real = reinterpret_cast<void (*)(ServerCallbackCall*, bool)>(
      dlsym(RTLD_NEXT, "_ZN4grpc8internal18ServerCallbackCall14ScheduleOnDoneEb"));
  __tsan_acquire(&callbacks_outstanding_);
  real(this, inline_ondone);
}

extern "C" {

// gRPC's own accesses cannot be judged.
const char* __tsan_default_options() {
  return "ignore_noninstrumented_modules=1";
}

// An operation's callback runs after the operation was started.
grpc_call_error grpc_call_start_batch(grpc_call* call, const grpc_op* ops, size_t nops, void* tag,
                                      void* reserved) {
  auto* const functor = static_cast<Functor*>(tag);
  if (functor->functor_run == SuccessTag::StaticRun) functor->functor_run = run_after_its_start;
  __tsan_release(tag);
  return real_function<grpc_call_start_batch>(__func__)(call, ops, nops, tag, reserved);
}

void gpr_mu_lock(gpr_mu* mu) {
  real_function<gpr_mu_lock>(__func__)(mu);
  __tsan_acquire(mu);
}

void gpr_mu_unlock(gpr_mu* mu) {
  __tsan_release(mu);
  real_function<gpr_mu_unlock>(__func__)(mu);
}

int gpr_cv_wait(gpr_cv* cv, gpr_mu* mu, gpr_timespec abs_deadline) {
  __tsan_release(mu);
  const int has_timed_out = real_function<gpr_cv_wait>(__func__)(cv, mu, abs_deadline);
  __tsan_acquire(mu);
  return has_timed_out;
}
}
