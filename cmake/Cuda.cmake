# Sets SPECTRAIL_HAS_CUDA, and enables the language if so.
set(SPECTRAIL_HAS_CUDA OFF)
if(NOT SPECTRAIL_CUDA OR NOT SPECTRAIL_HAS_CORE)
  return()
endif()

find_package(CUDAToolkit 13.0 QUIET)
if(NOT CUDAToolkit_FOUND OR NOT TARGET CUDA::cufft)
  message(NOTICE "No CUDA Toolkit 13 with cuFFT was found: building for the CPU only.")
  return()
endif()

# Listed, because the "all" of older CMakes names targets that CUDA 13 has dropped. The last entry
# also embeds PTX, which the driver compiles for later GPUs.
if(NOT DEFINED CMAKE_CUDA_ARCHITECTURES AND NOT DEFINED ENV{CUDAARCHS})
  set(CMAKE_CUDA_ARCHITECTURES "75-real;80-real;86-real;89-real;90-real;100-real;110-real;120"
      CACHE STRING "GPU targets")
endif()
if(NOT CMAKE_CUDA_COMPILER)
  set(CMAKE_CUDA_COMPILER ${CUDAToolkit_NVCC_EXECUTABLE})
endif()
set(CMAKE_CUDA_STANDARD 20)
enable_language(CUDA)
set(CMAKE_CUDA20_STANDARD_COMPILE_OPTION -std=c++20) # which CMake knows only from 3.25.2
set(SPECTRAIL_HAS_CUDA ON)
