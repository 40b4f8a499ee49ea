find_package(benchmark CONFIG REQUIRED)
pkg_check_modules(Fftw REQUIRED IMPORTED_TARGET fftw3f)

# FFTW is under the GPL, so this program is never shipped.
add_executable(spectrail_bench native.cc)
target_link_libraries(spectrail_bench PRIVATE spectrail_audio benchmark::benchmark
                                              PkgConfig::Codecs PkgConfig::Fftw PkgConfig::Highway)

add_executable(spectrail_live live.cc)
target_link_libraries(spectrail_live PRIVATE spectrail_client)

if(TARGET spectrail_cuda_sim)
  add_library(spectrail_free_gpu MODULE free_gpu.cc)
  target_link_libraries(spectrail_free_gpu PRIVATE spectrail_kernels ${CMAKE_DL_LIBS})
  target_link_options(spectrail_free_gpu PRIVATE LINKER:--exclude-libs,ALL)
  target_compile_definitions(spectrail_free_gpu PRIVATE
    SPECTRAIL_SIMULATOR="$<TARGET_FILE:spectrail_cuda_sim>")
endif()
