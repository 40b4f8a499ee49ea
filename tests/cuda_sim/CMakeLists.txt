# The CUDA module's own sources, built by the host compiler against the simulator.
find_package(Boost REQUIRED COMPONENTS context)

get_target_property(module_sources spectrail_cuda SOURCES)
list(FILTER module_sources EXCLUDE REGEX "\\.cu$")
list(TRANSFORM module_sources PREPEND ${PROJECT_SOURCE_DIR}/kernels/cuda/)
set_source_files_properties(${all_kernels} tests/kernel_checks_test.cu PROPERTIES
  LANGUAGE CXX
  COMPILE_OPTIONS "-include;${CMAKE_CURRENT_SOURCE_DIR}/runtime/device.h;-UNDEBUG;-fdata-sections")

function(add_simulated_module name type)
  add_library(${name} ${type} ${module_sources} ${all_kernels}
    runtime/cuda_runtime.cc
    runtime/cufft.cc
    runtime/grid.cc
    runtime/machine.cc
    runtime/memory.cc)
  target_include_directories(${name} PUBLIC ${PROJECT_SOURCE_DIR})
  target_include_directories(${name} SYSTEM PUBLIC ${CUDAToolkit_INCLUDE_DIRS})
  target_link_libraries(${name} PUBLIC fmt::fmt Boost::context ${CMAKE_DL_LIBS})
  target_link_options(${name} PUBLIC LINKER:-T,${CMAKE_CURRENT_SOURCE_DIR}/runtime/shared_memory.ld)
  unite(${name})
endfunction()

# The real program loads this one, by SPECTRAIL_CUDA_MODULE.
add_simulated_module(spectrail_cuda_sim MODULE)
add_test(NAME python.test_program_on_simulator
         COMMAND ${SPECTRAIL_TEST_PYTHON} -m pytest ${CMAKE_CURRENT_SOURCE_DIR}/tests
         WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
set(environment
  SPECTRAIL_PROGRAM=$<TARGET_FILE:spectrail>
  SPECTRAIL_REAL_MODULE=$<TARGET_FILE:spectrail_cuda>
  SPECTRAIL_SIMULATED_MODULE=$<TARGET_FILE:spectrail_cuda_sim>)
set_tests_properties(python.test_program_on_simulator PROPERTIES
  LABELS cuda-sim ENVIRONMENT "${environment}")

# From here on, under the sanitizers in every preset.
add_sanitizers(address,undefined)
add_simulated_module(cuda_sim_sanitized OBJECT)
add_gtest(cuda-sim
  SOURCES tests/conformance.cc tests/cost_test.cc tests/failure_test.cc
          tests/kernel_checks_test.cu tests/runtime_checks_test.cc
  LIBRARIES conformance cuda_sim_sanitized spectrail_engine)
