add_executable(spectrail_fuzz calls.cc files.cc job_journal.cc main.cc mutation.cc targets.cc)
target_link_libraries(spectrail_fuzz PRIVATE spectrail_client spectrail_dataset spectrail_operator_new
                                             spectrail_rpc)
unite(spectrail_fuzz)
if(SPECTRAIL_SANITIZERS MATCHES fuzzer)
  target_compile_definitions(spectrail_fuzz PRIVATE SPECTRAIL_HAS_LIBFUZZER)
  # Their loops compare much, and read no formats.
  target_compile_options(spectrail_kernels PRIVATE -fno-sanitize-coverage=trace-cmp)
  target_link_options(spectrail_fuzz PRIVATE -fsanitize=fuzzer)
endif()
