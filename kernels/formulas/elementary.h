// Elementary functions without branches or calls, so that loops over them vectorise.
#pragma once

#include <cmath>
#include <cstdint>
#include <cstring>

#include "kernels/formulas/host_device.h"

namespace spectrail {

inline constexpr float kPi = 3.14159265F;
inline constexpr float kTiny = 1e-30F;  // keeps a quotient or a logarithm finite

template <class To, class From>
SPECTRAIL_HOST_DEVICE inline To same_bits_as(From from) {
  To to;
  memcpy(&to, &from, sizeof to);
  return to;
}

template <class T>
SPECTRAIL_HOST_DEVICE inline T larger(T a, T b) {
  return a > b ? a : b;
}

template <class T>
SPECTRAIL_HOST_DEVICE inline T smaller(T a, T b) {
  return a < b ? a : b;
}

template <class T>
SPECTRAIL_HOST_DEVICE inline T clamped(T x, T low, T high) {
  return smaller(larger(x, low), high);
}

// A share t of the way from a to b, and exact at both ends.
template <class T>
SPECTRAIL_HOST_DEVICE inline T between(T a, T b, T t) {
  return t == 1 ? b : a + t * (b - a);
}

// Of bits that are not all zero.
SPECTRAIL_HOST_DEVICE inline int leading_zeros(uint32_t bits) {
#ifdef __CUDA_ARCH__
  return __clz(static_cast<int>(bits));
#else
  return __builtin_clz(bits);
#endif
}

// To within +-limit.
SPECTRAIL_HOST_DEVICE inline float bounded(float x, float limit) {
  return smaller(larger(x, -limit), limit);
}

// For |x| under 2^22.
SPECTRAIL_HOST_DEVICE inline float nearest_whole(float x) {
  return (x + 0x1.8p23F) - 0x1.8p23F;
}

// To [-1/2, 1/2], for |cycles| under 2^51.
SPECTRAIL_HOST_DEVICE inline double wrap_cycles(double cycles) {
  return cycles - ((cycles + 0x1.8p52) - 0x1.8p52);
}

// For positive, normal x. Error: under 1e-7 + 1.2e-7 |ln x|.
SPECTRAIL_HOST_DEVICE inline float fast_log(float x) {
  const auto bits = same_bits_as<int32_t>(x);
  const int32_t exponent = (bits - 0x3F3504F3) >> 23;  // those are the bits of sqrt(1/2)
  const auto mantissa = same_bits_as<float>(bits - exponent * (1 << 23));
  const float s = (mantissa - 1) / (mantissa + 1);
  const float square = s * s;
  return static_cast<float>(exponent) * 0.693147181F +
         s * (2 + square * (2.0F / 3 + square * (2.0F / 5 + square * (2.0F / 7))));
}

// It saturates beyond +-80. Relative error: under 4e-7.
SPECTRAIL_HOST_DEVICE inline float fast_exp(float x) {
  x = bounded(x, 80);
  const float octaves = nearest_whole(x * 1.44269504F);
  const float r = (x - octaves * 0.693359375F) + octaves * 2.12194440e-4F;
  const float tail = 1.0F / 6 + r * (1.0F / 24 + r * (1.0F / 120 + r * (1.0F / 720)));
  return (1 + r * (1 + r * (0.5F + r * tail))) *
         same_bits_as<float>((static_cast<int32_t>(octaves) + 127) * (1 << 23));
}

// Error: under 7e-7.
SPECTRAIL_HOST_DEVICE inline float fast_atan2(float y, float x) {
  const float ratio = smaller(fabsf(x), fabsf(y)) / larger(larger(fabsf(x), fabsf(y)), 2e-38F);
  const float s = ratio * ratio;
  const float tail =
      -0.132333402F + s * (0.0796236407F + s * (-0.0336041948F + s * 0.00681178527F));
  float angle = ratio * (0.999996112F + s * (-0.33317368F + s * (0.19807815F + s * tail)));
  angle = fabsf(y) > fabsf(x) ? kPi / 2 - angle : angle;
  angle = x < 0 ? kPi - angle : angle;
  return y < 0 ? -angle : angle;
}

// cos(2 pi x) on [-1/2, 1/2], as a polynomial in x^2. Error: under 2e-6.
struct CosineTerms {
  float c0 = 0.999999222F;
  float c1 = -19.7389825F;
  float c2 = 64.9287266F;
  float c3 = -85.272397F;
  float c4 = 58.7940387F;
  float c5 = -21.0767821F;
};

SPECTRAIL_HOST_DEVICE inline float cos_cycles(float cycles) {
  constexpr CosineTerms kCos;
  const float x = cycles - nearest_whole(cycles);
  const float s = x * x;
  return kCos.c0 + s * (kCos.c1 + s * (kCos.c2 + s * (kCos.c3 + s * (kCos.c4 + s * kCos.c5))));
}

// A complex value. The standard one is not for devices.
struct Bin {
  float re;
  float im;

  SPECTRAIL_HOST_DEVICE float power() const { return re * re + im * im; }
  SPECTRAIL_HOST_DEVICE float angle() const { return fast_atan2(im, re); }
  SPECTRAIL_HOST_DEVICE Bin times_conjugate(Bin of) const {
    return {re * of.re + im * of.im, im * of.re - re * of.im};
  }
};

SPECTRAIL_HOST_DEVICE inline Bin from_polar(float magnitude, float cycles) {
  return {magnitude * cos_cycles(cycles), magnitude * cos_cycles(cycles - 0.25F)};
}

}  // namespace spectrail
