#pragma once

#include <memory>
#include <stop_token>

#include "client/dataset/jobs/service.h"
#include "client/dataset/support/log.h"
#include "server/engine/gpu/startup.h"

namespace spectrail::dataset {

struct EngineOptions {
  engine::BackendChoice backend = engine::BackendChoice::kAuto;
  engine::GpuOptions gpus;
  int thread_count = core::available_cores();
  core::Limits limits;
};

// Calls run in this process. On the CPU, each runs on its caller's thread; with a GPU, an engine
// batches them. Unless devices are named, kAuto starts GPUs only once there has been enough work.
// After a stop is requested, they throw Stop. Throws Error if the back end is not
// available.
std::unique_ptr<Connection> connect_locally(const EngineOptions& options, const Log& log,
                                            std::chrono::duration<double> patience,
                                            std::stop_token stop = {});

}  // namespace spectrail::dataset
