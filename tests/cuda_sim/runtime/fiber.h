#pragma once

#include <sanitizer/common_interface_defs.h>

#include <boost/context/fiber.hpp>
#include <boost/context/protected_fixedsize_stack.hpp>
#include <cstddef>
#include <utility>

namespace cuda_sim {

// A Boost fiber that runs `body` over and over, and tells AddressSanitizer when stacks change.
class Fiber {
 public:
  explicit Fiber(void (*body)())
      : other_(std::allocator_arg, Stack{&own_stack_},
               [this, body](boost::context::fiber&& caller) {
                 other_ = std::move(caller);
                 arrive(nullptr, &caller_stack_);
                 while (true) body();
                 return std::move(other_);
               }) {}
  Fiber(const Fiber&) = delete;
  Fiber& operator=(const Fiber&) = delete;

  // From outside: runs the fiber until it suspends.
  void resume() { switch_to(own_stack_, nullptr); }

  // From inside.
  void suspend() { switch_to(caller_stack_, &caller_stack_); }

  struct Extent {
    const void* bottom = nullptr;
    size_t bytes = 0;
  };

  Extent stack() const { return own_stack_; }

 private:
  struct Stack {
    boost::context::stack_context allocate() {
      const boost::context::stack_context stack = inner.allocate();
      *extent = {static_cast<char*>(stack.sp) - stack.size, stack.size};
      return stack;
    }
    void deallocate(boost::context::stack_context& stack) { inner.deallocate(stack); }

    Extent* extent;
    boost::context::protected_fixedsize_stack inner{size_t{256} << 10};
  };

  void switch_to([[maybe_unused]] Extent target, Extent* came_from) {
    void* fake_stack = nullptr;
#ifdef __SANITIZE_ADDRESS__
    __sanitizer_start_switch_fiber(&fake_stack, target.bottom, target.bytes);
#endif
    boost::context::fiber back = std::move(other_).resume();
    other_ = std::move(back);
    arrive(fake_stack, came_from);
  }

  static void arrive([[maybe_unused]] void* fake_stack, [[maybe_unused]] Extent* came_from) {
#ifdef __SANITIZE_ADDRESS__
    Extent previous;
    __sanitizer_finish_switch_fiber(fake_stack, &previous.bottom, &previous.bytes);
    if (came_from != nullptr) *came_from = previous;
#endif
  }

  Extent own_stack_;
  Extent caller_stack_;
  boost::context::fiber other_;  // whichever side is not running
};

}  // namespace cuda_sim
