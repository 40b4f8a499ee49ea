#pragma once

// Marks a formula that both the CPU and the CUDA kernels compile.
#ifdef __CUDACC__
#define SPECTRAIL_HOST_DEVICE __host__ __device__
#else
#define SPECTRAIL_HOST_DEVICE
#endif

// Before a loop whose arrays must stay in a GPU's registers.
#ifdef __CUDA_ARCH__
#define SPECTRAIL_UNROLL _Pragma("unroll")
#else
#define SPECTRAIL_UNROLL
#endif
