add_library(spectrail_client STATIC
  cpp/client.cc
  cpp/sources.cc)
add_library(Spectrail::client ALIAS spectrail_client)
target_include_directories(spectrail_client PUBLIC ${PROJECT_SOURCE_DIR})
target_compile_features(spectrail_client PUBLIC cxx_std_20)
target_link_libraries(spectrail_client PUBLIC spectrail_proto PRIVATE Threads::Threads)
unite_folders(spectrail_client)

# CLI11 is slow to compile, so all that uses it makes one lightly optimised unit.
add_library(spectrail_flags OBJECT
  cli/flags/analysis_flags.cc
  cli/flags/filter_flags.cc
  cli/flags/partial_flags.cc
  cli/flags/stretch_flags.cc
  cli/flags/tables.cc
  cli/main.cc)
target_link_libraries(spectrail_flags PRIVATE spectrail_client spectrail_rpc CLI11::CLI11)
target_compile_options(spectrail_flags PRIVATE $<$<CONFIG:Release>:-O1>)
set_target_properties(spectrail_flags PROPERTIES UNITY_BUILD ${SPECTRAIL_UNITY})

add_executable(spectrail
  cli/commands/design.cc
  cli/commands/doctor.cc
  cli/commands/export.cc
  cli/commands/extract.cc
  cli/commands/filter.cc
  cli/commands/serve.cc
  cli/commands/stretch.cc
  cli/commands/synth.cc
  cli/connection.cc
  cli/console.cc
  cli/each_file.cc
  cli/files/atomic_file.cc
  cli/files/inputs.cc
  cli/files/npy.cc
  cli/files/npz.cc
  cli/files/sound_file.cc
  cli/models/arrays.cc
  cli/models/feature_files.cc
  cli/models/kinds.cc
  cli/models/model_file.cc)
target_link_libraries(spectrail PRIVATE spectrail_flags spectrail_client spectrail_rpc spdlog::spdlog
                                        PkgConfig::Zip)
unite_folders(spectrail)
