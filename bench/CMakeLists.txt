find_package(benchmark CONFIG REQUIRED)
pkg_check_modules(Fftw REQUIRED IMPORTED_TARGET fftw3f)

# FFTW is under the GPL, so this program is never shipped.
add_executable(spectrail_bench native.cc)
target_link_libraries(spectrail_bench PRIVATE spectrail_audio benchmark::benchmark
                                              PkgConfig::Codecs PkgConfig::Fftw PkgConfig::Highway)

add_executable(spectrail_live live.cc)
target_link_libraries(spectrail_live PRIVATE spectrail_client)
