cmake_minimum_required(VERSION 3.25)
project(Spectrail VERSION 0.1.0 LANGUAGES C CXX)

option(SPECTRAIL_BUILD_TESTS "Build the tests" OFF)
option(SPECTRAIL_BUILD_BENCHMARKS "Build the benchmarks, which need FFTW" OFF)
option(SPECTRAIL_WARNINGS_AS_ERRORS "Fail on compiler warnings" OFF)
set(SPECTRAIL_SANITIZERS "" CACHE STRING "The argument of -fsanitize, if any")

include(cmake/Compiler.cmake)
include(cmake/Dependencies.cmake)

add_subdirectory(kernels)
add_subdirectory(proto)
add_subdirectory(server)
add_subdirectory(client)

if(SPECTRAIL_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
if(SPECTRAIL_BUILD_BENCHMARKS)
  add_subdirectory(bench)
endif()
