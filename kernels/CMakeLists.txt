add_library(spectrail_kernels STATIC
  cpu/analyze_frames.cc
  cpu/bands.cc
  cpu/convolve.cc
  cpu/cpu_backend.cc
  cpu/envelopes.cc
  cpu/fft.cc
  cpu/fft_plan.cc
  cpu/floor_log_mel.cc
  cpu/griffin_lim.cc
  cpu/links.cc
  cpu/maps.cc
  cpu/oscillators.cc
  cpu/overlap_add.cc
  cpu/peaks.cc
  cpu/periods.cc
  cpu/render.cc
  cpu/resample.cc
  cpu/splice.cc
  cpu/vocoder.cc
  design/band_design.cc
  design/band_edges.cc
  design/band_filters.cc
  design/band_layout.cc
  design/band_shapes.cc
  design/band_spec.cc
  design/band_weights.cc
  design/bark.cc
  design/chebyshev.cc
  design/dct.cc
  design/dft.cc
  design/mel_bank.cc
  design/mel_scale.cc
  design/response.cc
  design/synthesis_window.cc
  design/window.cc
  design/window_report.cc
  ops/bands/analysis.cc
  ops/bands/plans.cc
  ops/bands/synthesis.cc
  ops/block_filter.cc
  ops/crossfade.cc
  ops/effects.cc
  ops/envelopes.cc
  ops/features.cc
  ops/filter/convolution.cc
  ops/filter/response_filter.cc
  ops/flow/flow.cc
  ops/flow/node.cc
  ops/flow/operation.cc
  ops/flow/outlets.cc
  ops/flow/pass.cc
  ops/flow/ring_buffer.cc
  ops/interleaver.cc
  ops/models.cc
  ops/operation.cc
  ops/pitch/histogram.cc
  ops/pitch/pitch.cc
  ops/pitch/salience.cc
  ops/reshape.cc
  ops/results.cc
  ops/sines/analysis.cc
  ops/sines/model.cc
  ops/sines/noise_analysis.cc
  ops/sines/noise_frames.cc
  ops/sines/noise_synthesis.cc
  ops/sines/peaks.cc
  ops/sines/render.cc
  ops/sines/spec.cc
  ops/sines/synthesis.cc
  ops/sines/tracks.cc
  ops/sines/window_choice.cc
  ops/spectral/analysis.cc
  ops/spectral/griffin_lim.cc
  ops/spectral/inverse_stft.cc
  ops/spectral/params.cc
  ops/spectral/plans.cc
  ops/spectral/presets.cc
  ops/spectral/resynthesis.cc
  ops/stretch/frame_positions.cc
  ops/stretch/model.cc
  ops/stretch/onsets.cc
  ops/stretch/resample.cc
  ops/stretch/sola.cc
  ops/stretch/spec.cc
  ops/stretch/stretch.cc
  ops/stretch/time_map.cc
  ops/stretch/vocoder.cc
  ops/transients.cc
  ops/unpacker.cc)
add_library(Spectrail::kernels ALIAS spectrail_kernels)
target_include_directories(spectrail_kernels PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}>)
target_compile_features(spectrail_kernels PUBLIC cxx_std_20)
target_link_libraries(spectrail_kernels PUBLIC fmt::fmt PRIVATE PkgConfig::Highway)
precompile(spectrail_kernels)
unite(spectrail_kernels)

# Tiles keep vectors in structs, which the sizeless vectors of SVE and RVV do not allow. The few
# CPUs that have SSSE3 without SSE4 get scalar code.
target_compile_definitions(spectrail_kernels PUBLIC
  "$<BUILD_INTERFACE:HWY_DISABLED_TARGETS=(HWY_SSSE3|HWY_SVE|HWY_SVE2|HWY_SVE_256|HWY_SVE2_128|HWY_RVV)>")

if(SPECTRAIL_HAS_CUDA)
  add_subdirectory(cuda)
endif()
