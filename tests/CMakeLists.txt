find_package(GTest CONFIG REQUIRED)
include(GoogleTest)

# Tests compile in half the time this way, and the product's libraries keep their own flags.
add_cxx_options($<$<CONFIG:Release>:-O1>)

add_library(test_support STATIC
  support/clips.cc
  support/filter_reference.cc support/front_end_reference.cc
  support/reference.cc
  support/vocoder_reference.cc)
target_link_libraries(test_support PUBLIC spectrail_kernels GTest::gmock_main)
unite(test_support)

function(add_gtest name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "SOURCES;LIBRARIES")
  string(MAKE_C_IDENTIFIER ${name}_test program)
  add_executable(${program} ${arg_SOURCES})
  target_link_libraries(${program} PRIVATE test_support ${arg_LIBRARIES})
  unite(${program})
  gtest_discover_tests(${program} DISCOVERY_MODE PRE_TEST NO_PRETTY_VALUES
                       PROPERTIES LABELS ${name})
endfunction()

# One suite, which each back end's test program links.
add_library(conformance OBJECT
  conformance/bands_test.cc
  conformance/compact_test.cc
  conformance/descriptors_test.cc
  conformance/features_test.cc
  conformance/filter_test.cc
  conformance/front_end_test.cc
  conformance/griffin_lim_test.cc
  conformance/invariance_test.cc
  conformance/inverse_test.cc
  conformance/partials_test.cc
  conformance/stretch_test.cc
  conformance/uniform_bank_test.cc
  conformance/voice_test.cc)
target_link_libraries(conformance PUBLIC test_support)
unite(conformance)

add_gtest(kernels
  SOURCES kernels/band_design_test.cc kernels/cpu_targets.cc kernels/design_test.cc
          kernels/operations_test.cc
  LIBRARIES conformance PkgConfig::Highway)
if(NOT SPECTRAIL_BUILD_PROGRAM)
  return()
endif()

add_gtest(gpu
  SOURCES kernels/real_gpu.cc
  LIBRARIES conformance spectrail_engine)
target_compile_definitions(gpu_test PRIVATE SPECTRAIL_MODULE_FOLDER="${PROJECT_BINARY_DIR}/lib/spectrail")
add_gtest(server
  SOURCES server/audio_test.cc server/batcher_test.cc server/engine_test.cc
          server/fallback_test.cc server/ffmpeg_test.cc server/flac_test.cc server/limits_test.cc
          server/recording_test.cc
  LIBRARIES spectrail_operator_new PkgConfig::Codecs PkgConfig::Highway)
# Linked as a host would: without gRPC, and with its own operator new.
add_gtest(core
  SOURCES core/stream_test.cc core/zip_writer_test.cc
  LIBRARIES spectrail_dataset)
add_gtest(client
  SOURCES client/client_test.cc
  LIBRARIES spectrail_client spectrail_rpc)

add_subdirectory(fuzz)

# The examples of release 0.1.0, unchanged.
foreach(library client kernels)
  add_executable(released_with_${library} data/0.1.0/examples/with_${library}.cc)
  target_link_libraries(released_with_${library} PRIVATE Spectrail::${library})
endforeach()

add_library(grpc_ordering OBJECT EXCLUDE_FROM_ALL support/grpc_ordering.cc)
target_compile_options(grpc_ordering PRIVATE -fno-access-control -fno-sanitize=thread)
target_link_libraries(grpc_ordering PRIVATE gRPC::grpc++)
if(SPECTRAIL_SANITIZERS MATCHES thread)
  target_link_libraries(spectrail PRIVATE grpc_ordering)
endif()

if(SPECTRAIL_HAS_CUDA)
  add_test(NAME cuda.no_register_spills
           COMMAND ${CMAKE_COMMAND} -DNVCC=${CMAKE_CUDA_COMPILER} -DROOT=${PROJECT_SOURCE_DIR}
                   -DSOURCE=${SPECTRAIL_ALL_KERNELS} "-DTARGETS=${CMAKE_CUDA_ARCHITECTURES}"
                   -P ${CMAKE_CURRENT_SOURCE_DIR}/kernels/no_register_spills.cmake)
endif()

# These drive the built program as users do: from a shell, with numpy, and with stock grpcio.
set(SPECTRAIL_TEST_PYTHON python3 CACHE STRING "A Python that has scripts/requirements/test.txt")
file(GLOB python_tests CONFIGURE_DEPENDS python/test_*.py)
foreach(path IN LISTS python_tests)
  cmake_path(GET path STEM name)
  add_test(NAME python.${name} COMMAND ${SPECTRAIL_TEST_PYTHON} -m pytest ${path}
           WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
  set_tests_properties(python.${name} PROPERTIES
    LABELS python ENVIRONMENT SPECTRAIL_PROGRAM=$<TARGET_FILE:spectrail>)
endforeach()

set_property(TEST python.test_soak APPEND PROPERTY LABELS soak)

if(TARGET spectrail_cuda_sim)
  add_subdirectory(cuda_sim/tests)
endif()
