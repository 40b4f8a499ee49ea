#pragma once

// Marks a formula that both the CPU and the CUDA kernels compile.
#ifdef __CUDACC__
#define SPECTRAIL_HOST_DEVICE __host__ __device__
#else
#define SPECTRAIL_HOST_DEVICE
#endif
