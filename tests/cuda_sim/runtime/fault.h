#pragma once

#include <cstdio>
#include <cstdlib>

namespace cuda_sim {

// As floats this is NaN, and as an index -1.
inline constexpr int kGarbageByte = 0xFF;

// For what hardware would not report, but get wrong.
inline void insist(bool condition, const char* violation) {
  if (condition) return;
  std::fprintf(stderr, "cuda_sim: %s\n", violation);
  std::abort();
}

}  // namespace cuda_sim
