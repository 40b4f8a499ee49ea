# Loaded at run time, so that the program starts where CUDA's libraries are missing.
add_library(spectrail_cuda MODULE
  analyze_frames.cu
  arena.cc
  bands.cu
  chain.cc
  constant_q.cu
  convolve.cu
  cuda_backend.cc
  cut_frames.cu
  device_lock.cc
  envelopes.cu
  fft_plans.cc
  filter_stages.cc
  floor_log_mel.cu
  griffin_lim.cu
  lane.cc
  maps.cu
  module.cc
  overlap_add.cu
  peaks.cu
  periods.cu
  render.cu
  reshape.cu
  row_stages.cc
  spectral_stages.cc
  splice.cu
  status.cc
  stretch_stages.cc
  tables.cc
  vocoder.cu)
target_include_directories(spectrail_cuda PRIVATE ${PROJECT_SOURCE_DIR})
target_link_libraries(spectrail_cuda PRIVATE CUDA::cufft CUDA::cudart_static fmt::fmt)
unite(spectrail_cuda)
target_link_options(spectrail_cuda PRIVATE LINKER:--no-undefined)
set_target_properties(spectrail_cuda PROPERTIES
  CXX_VISIBILITY_PRESET hidden
  CUDA_VISIBILITY_PRESET hidden
  LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib/spectrail)
