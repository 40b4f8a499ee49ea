# One .deb for each component of Install.cmake.
set(CPACK_GENERATOR DEB)
set(CPACK_DEB_COMPONENT_INSTALL ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_PACKAGE_DIRECTORY ${PROJECT_BINARY_DIR}/packages)
set(CPACK_PACKAGE_CONTACT "The Spectrail project")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "Fast analysis and resynthesis of audio")
set(CPACK_STRIP_FILES ON)
set(CPACK_VERBATIM_VARIABLES ON)

set(CPACK_DEBIAN_PROGRAM_PACKAGE_NAME spectrail)
set(CPACK_DEBIAN_PROGRAM_DESCRIPTION "The gRPC server and its command line.")
set(CPACK_DEBIAN_PROGRAM_PACKAGE_SECTION sound)
set(CPACK_DEBIAN_PROGRAM_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PROGRAM_PACKAGE_RECOMMENDS "ca-certificates, ffmpeg, spectrail-parquet")
set(CPACK_DEBIAN_PROGRAM_PACKAGE_SUGGESTS spectrail-cuda)

# Its other libraries are also the program's.
set(CPACK_DEBIAN_PARQUET_PACKAGE_NAME spectrail-parquet)
set(CPACK_DEBIAN_PARQUET_DESCRIPTION "Parquet as input and output, with Apache Arrow.")
set(CPACK_DEBIAN_PARQUET_PACKAGE_SECTION sound)
set(CPACK_DEBIAN_PARQUET_PACKAGE_DEPENDS "spectrail (= ${PROJECT_VERSION})")

# By NVIDIA's names, since a toolkit need not have come as packages. cuFFT loads nvJitLink and NVRTC
# when a plan needs a kernel compiled. The module's other libraries are also the program's.
set(toolkit ${CUDAToolkit_VERSION_MAJOR}-${CUDAToolkit_VERSION_MINOR})
set(CPACK_DEBIAN_CUDA_PACKAGE_NAME spectrail-cuda)
set(CPACK_DEBIAN_CUDA_DESCRIPTION "The back end for NVIDIA's GPUs.")
set(CPACK_DEBIAN_CUDA_PACKAGE_SECTION sound)
set(CPACK_DEBIAN_CUDA_PACKAGE_DEPENDS
    "spectrail (= ${PROJECT_VERSION}), libcufft-${toolkit}, libnvjitlink-${toolkit}, cuda-nvrtc-${toolkit}")

# gRPC's CMake files refuse to load without its compiler plugins.
set(CPACK_DEBIAN_DEVELOPMENT_PACKAGE_NAME libspectrail-dev)
set(CPACK_DEBIAN_DEVELOPMENT_DESCRIPTION "The C++ client and the CPU kernels, as static libraries.")
set(CPACK_DEBIAN_DEVELOPMENT_PACKAGE_SECTION libdevel)
set(CPACK_DEBIAN_DEVELOPMENT_PACKAGE_DEPENDS
    "libfmt-dev, libgrpc++-dev, libhwy-dev, libprotobuf-dev, pkg-config, protobuf-compiler-grpc")

include(CPack)
