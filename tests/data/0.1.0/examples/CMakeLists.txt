cmake_minimum_required(VERSION 3.25)
project(SpectrailExamples CXX)

# Spectrail is the enclosing project, or comes from a git URL, or is installed.
if(SPECTRAIL_GIT_URL)
  include(FetchContent)
  set(SPECTRAIL_BUILD_PROGRAM OFF)
  FetchContent_Declare(Spectrail GIT_REPOSITORY ${SPECTRAIL_GIT_URL} GIT_TAG origin/HEAD)
  FetchContent_MakeAvailable(Spectrail)
elseif(NOT TARGET Spectrail::kernels)
  find_package(Spectrail 0.1 REQUIRED COMPONENTS client kernels)
endif()

add_executable(with_client with_client.cc)
target_link_libraries(with_client PRIVATE Spectrail::client)

add_executable(with_kernels with_kernels.cc)
target_link_libraries(with_kernels PRIVATE Spectrail::kernels)
