// CUDA's calls that free memory or load kernels wait for all of a device's work, with no time
// limit. So they are made only while no batch is in flight, and not at all once one has hung.
#pragma once

#include <chrono>
#include <functional>
#include <shared_mutex>

namespace spectrail::cuda {

// To be held from a batch's upload to the end of its wait. Throws BackendError after a hang.
std::shared_lock<std::shared_mutex> begin_flight();

// While that is still held, so that no other call starts first.
void throw_hang(std::chrono::duration<double> waited);

// Throws BackendError after a hang.
void between_flights(const std::function<void()>& call);

// After a hang it leaks instead, since the device may also still write there.
void free_between_flights(const std::function<void()>& call);

}  // namespace spectrail::cuda
