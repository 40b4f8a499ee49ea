add_library(spectrail_kernels STATIC
  cpu/analyze_frames.cc
  cpu/cpu_backend.cc
  cpu/fft_plan.cc
  cpu/floor_log_mel.cc
  cpu/overlap_add.cc
  design/dct.cc
  design/mel_bank.cc
  design/window.cc
  ops/spectral/clip_floor.cc
  ops/features.cc
  ops/framer.cc
  ops/spectral/inverse_stft.cc
  ops/operation.cc
  ops/spectral/presets.cc
  ops/results.cc
  ops/spectral/analysis.cc
  ops/spectral/params.cc
  ops/spectral/plans.cc)
add_library(Spectrail::kernels ALIAS spectrail_kernels)
target_include_directories(spectrail_kernels PUBLIC ${PROJECT_SOURCE_DIR})
target_compile_features(spectrail_kernels PUBLIC cxx_std_20)
target_link_libraries(spectrail_kernels PUBLIC fmt::fmt PRIVATE PkgConfig::Highway)

# Tiles keep vectors in structs, which the sizeless vectors of SVE and RVV do not allow.
target_compile_definitions(spectrail_kernels PUBLIC
  "HWY_DISABLED_TARGETS=(HWY_SVE|HWY_SVE2|HWY_SVE_256|HWY_SVE2_128|HWY_RVV)")

if(SPECTRAIL_HAS_CUDA)
  add_subdirectory(cuda)
endif()
