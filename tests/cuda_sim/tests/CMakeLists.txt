add_test(NAME python.test_program_on_simulator
         COMMAND ${SPECTRAIL_TEST_PYTHON} -m pytest ${CMAKE_CURRENT_SOURCE_DIR}
         WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
set(environment
  SPECTRAIL_PROGRAM=$<TARGET_FILE:spectrail>
  SPECTRAIL_REAL_MODULE=$<TARGET_FILE:spectrail_cuda>
  SPECTRAIL_SIMULATED_MODULE=$<TARGET_FILE:spectrail_cuda_sim>)
set_tests_properties(python.test_program_on_simulator PROPERTIES
  LABELS cuda-sim ENVIRONMENT "${environment}")

# Under the sanitizers in every preset.
add_sanitizers(address,undefined)
add_simulated_module(cuda_sim_sanitized OBJECT)
simulate_kernels(wrong_kernels.cu)
add_gtest(cuda-sim
  SOURCES conformance.cc cost_test.cc failure_test.cc kernel_checks_test.cc runtime_checks_test.cc
          wrong_kernels.cu
  LIBRARIES conformance cuda_sim_sanitized spectrail_engine)
