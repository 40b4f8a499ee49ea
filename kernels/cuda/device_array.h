#pragma once

#include <cassert>
#include <concepts>
#include <cstdint>

#include "kernels/formulas/host_device.h"

namespace spectrail::cuda {

// A range of device memory. Builds without NDEBUG, the simulator's among them, check every index.
template <class T>
struct DeviceArray {
  T* data = nullptr;
  int64_t size = 0;

  SPECTRAIL_HOST_DEVICE T& operator[](int64_t index) const {
    assert(index >= 0 && index < size);
    return data[index];
  }

  SPECTRAIL_HOST_DEVICE bool empty() const { return size == 0; }

  template <std::same_as<const T> Constant>
  SPECTRAIL_HOST_DEVICE operator DeviceArray<Constant>() const {
    return {data, size};
  }
};

}  // namespace spectrail::cuda
