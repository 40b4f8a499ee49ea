set(journal ${CMAKE_CURRENT_BINARY_DIR}/dataset/journal.pb)
add_custom_command(
  OUTPUT ${journal}.cc ${journal}.h
  COMMAND protobuf::protoc -I ${PROJECT_SOURCE_DIR} --cpp_out=${PROJECT_BINARY_DIR}
          client/cli/dataset/journal.proto
  DEPENDS dataset/journal.proto
  VERBATIM)
add_custom_target(spectrail_journal_sources DEPENDS ${journal}.cc)
add_dependencies(spectrail_proto_sources spectrail_journal_sources)
set_source_files_properties(${journal}.cc PROPERTIES COMPILE_OPTIONS -w SKIP_UNITY_BUILD_INCLUSION ON)

# All that lies below the commands and their flags.
add_library(spectrail_cli STATIC
  ${journal}.cc
  dataset/extraction.cc
  dataset/feature_files.cc
  dataset/index.cc
  dataset/journal.cc
  dataset/journal_checks.cc
  dataset/open_pack.cc
  dataset/output_folder.cc
  dataset/pack_format.cc
  dataset/pack_store.cc
  dataset/parameters.cc
  dataset/statistics.cc
  dataset/store.cc
  dataset/tree_store.cc
  files/atomic_file.cc
  files/temporary_file.cc
  files/file.cc
  files/json_text.cc
  files/names.cc
  files/npy.cc
  files/npz.cc
  files/sound_file.cc
  inputs/name_registry.cc
  inputs/input.cc
  inputs/lines.cc
  inputs/listing.cc
  inputs/manifest.cc
  inputs/rows.cc
  inputs/table.cc
  inputs/tar.cc
  jobs/connection.cc
  jobs/worker_pool.cc
  jobs/each_file.cc
  jobs/progress.cc
  jobs/server_pool.cc
  jobs/job_report.cc
  models/arrays.cc
  models/kinds.cc
  models/model_file.cc
  support/console.cc
  support/text.cc)
target_include_directories(spectrail_cli SYSTEM PUBLIC ${PROJECT_BINARY_DIR})
target_link_libraries(spectrail_cli PUBLIC spectrail_client spectrail_rpc nlohmann_json::nlohmann_json
                                           PkgConfig::Files)
unite(spectrail_cli)

add_library(spectrail_plots STATIC
  drawing/axis.cc
  drawing/canvas.cc
  drawing/colour.cc
  drawing/figure.cc
  drawing/lettering.cc
  plots/bands.cc
  plots/frame.cc
  plots/passage.cc
  plots/plots.cc
  plots/spectrogram.cc
  plots/window.cc)
target_compile_definitions(spectrail_plots PRIVATE SPECTRAIL_FONT="${SPECTRAIL_FONT}")
target_include_directories(spectrail_plots SYSTEM PRIVATE ${STB_INCLUDE_DIR})
target_link_libraries(spectrail_plots PUBLIC spectrail_cli PRIVATE PkgConfig::Png)
unite(spectrail_plots)

# CLI11 is slow to compile, so all that uses it makes one lightly optimised unit.
add_library(spectrail_flags OBJECT
  flags/analysis_flags.cc
  flags/dataset_flags.cc
  flags/filter_flags.cc
  flags/grammar.cc
  flags/partial_flags.cc
  flags/plot_flags.cc
  flags/service_flags.cc
  flags/settings.cc
  flags/stretch_flags.cc
  flags/tables.cc)
target_link_libraries(spectrail_flags PRIVATE spectrail_client spectrail_rpc CLI11::CLI11)
target_compile_options(spectrail_flags PRIVATE $<$<CONFIG:Release>:-O1>)
unite(spectrail_flags)

add_executable(spectrail
  commands/design.cc
  commands/doctor.cc
  commands/export.cc
  commands/extract.cc
  commands/filter.cc
  commands/given_flags.cc
  commands/health.cc
  commands/plot.cc
  commands/serve.cc
  commands/server_log.cc
  commands/stretch.cc
  commands/synth.cc
  main.cc)
target_link_libraries(spectrail PRIVATE spectrail_flags spectrail_plots spdlog::spdlog)
unite(spectrail)
