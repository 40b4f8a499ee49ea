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
  cli/flags/dataset_flags.cc
  cli/flags/filter_flags.cc
  cli/flags/partial_flags.cc
  cli/flags/service_flags.cc
  cli/flags/settings.cc
  cli/flags/stretch_flags.cc
  cli/flags/tables.cc
  cli/main.cc)
target_link_libraries(spectrail_flags PRIVATE spectrail_client spectrail_rpc CLI11::CLI11)
target_compile_options(spectrail_flags PRIVATE $<$<CONFIG:Release>:-O1>)
set_target_properties(spectrail_flags PROPERTIES UNITY_BUILD ${SPECTRAIL_UNITY})

set(journal ${CMAKE_CURRENT_BINARY_DIR}/cli/dataset/journal.pb)
add_custom_command(
  OUTPUT ${journal}.cc ${journal}.h
  COMMAND protobuf::protoc -I ${PROJECT_SOURCE_DIR} --cpp_out=${PROJECT_BINARY_DIR}
          client/cli/dataset/journal.proto
  DEPENDS cli/dataset/journal.proto
  VERBATIM)
add_custom_target(spectrail_journal_sources DEPENDS ${journal}.cc)
add_dependencies(spectrail_proto_sources spectrail_journal_sources)
set_source_files_properties(${journal}.cc PROPERTIES COMPILE_OPTIONS -w SKIP_UNITY_BUILD_INCLUSION ON)

add_executable(spectrail
  ${journal}.cc
  cli/commands/design.cc
  cli/commands/doctor.cc
  cli/commands/export.cc
  cli/commands/extract.cc
  cli/commands/filter.cc
  cli/commands/health.cc
  cli/commands/serve.cc
  cli/commands/stretch.cc
  cli/commands/synth.cc
  cli/console.cc
  cli/server_log.cc
  cli/dataset/extraction.cc
  cli/dataset/feature_files.cc
  cli/dataset/index.cc
  cli/dataset/journal.cc
  cli/dataset/open_pack.cc
  cli/dataset/output_folder.cc
  cli/dataset/pack_format.cc
  cli/dataset/pack_store.cc
  cli/dataset/parameters.cc
  cli/dataset/statistics.cc
  cli/dataset/store.cc
  cli/dataset/tree_store.cc
  cli/files/atomic_file.cc
  cli/files/draft.cc
  cli/files/file.cc
  cli/files/names.cc
  cli/files/npy.cc
  cli/files/npz.cc
  cli/files/sound_file.cc
  cli/inputs/claims.cc
  cli/inputs/input.cc
  cli/inputs/lines.cc
  cli/inputs/listing.cc
  cli/inputs/manifest.cc
  cli/inputs/rows.cc
  cli/inputs/table.cc
  cli/inputs/tar.cc
  cli/jobs/connection.cc
  cli/jobs/crew.cc
  cli/jobs/each_file.cc
  cli/jobs/progress.cc
  cli/jobs/server_pool.cc
  cli/jobs/tally.cc
  cli/models/arrays.cc
  cli/models/kinds.cc
  cli/models/model_file.cc)
target_include_directories(spectrail SYSTEM PRIVATE ${PROJECT_BINARY_DIR})
target_link_libraries(spectrail PRIVATE spectrail_flags spectrail_client spectrail_rpc spdlog::spdlog
                                        nlohmann_json::nlohmann_json PkgConfig::Files)
unite_folders(spectrail)
