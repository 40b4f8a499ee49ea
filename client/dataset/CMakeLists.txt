set(journal ${CMAKE_CURRENT_BINARY_DIR}/stores/journal.pb)
add_custom_command(
  OUTPUT ${journal}.cc ${journal}.h
  COMMAND protobuf::protoc -I ${PROJECT_SOURCE_DIR} --cpp_out=${PROJECT_BINARY_DIR}
          client/dataset/stores/journal.proto
  DEPENDS stores/journal.proto
  VERBATIM)
add_custom_target(spectrail_journal_sources DEPENDS ${journal}.cc)
add_dependencies(spectrail_proto_sources spectrail_journal_sources)
set_source_files_properties(${journal}.cc PROPERTIES COMPILE_OPTIONS -w SKIP_UNITY_BUILD_INCLUSION ON)

add_library(spectrail_dataset STATIC
  ${journal}.cc
  extract.cc
  files/archive_reader.cc
  files/atomic_file.cc
  files/compression.cc
  files/file.cc
  files/json_text.cc
  files/names.cc
  files/npy.cc
  files/npz.cc
  files/parquet.cc
  files/remote_file.cc
  files/spools.cc
  files/stamp.cc
  files/temporary_file.cc
  files/zip_writer.cc
  inputs/archive.cc
  inputs/braces.cc
  inputs/input.cc
  inputs/lines.cc
  inputs/listed.cc
  inputs/listing.cc
  inputs/manifests/commands.cc
  inputs/manifests/forms.cc
  inputs/manifests/json.cc
  inputs/manifests/kaldi.cc
  inputs/manifests/lhotse.cc
  inputs/manifests/lists.cc
  inputs/manifests/locator.cc
  inputs/manifests/manifest.cc
  inputs/manifests/rows.cc
  inputs/manifests/table.cc
  inputs/manifests/time_units.cc
  inputs/manifests/times.cc
  inputs/model_config.cc
  inputs/name_registry.cc
  inputs/sample.cc
  jobs/each_file.cc
  jobs/failure_causes.cc
  jobs/job_report.cc
  jobs/local_service.cc
  jobs/segment_batch.cc
  jobs/service.cc
  jobs/trial.cc
  jobs/upload.cc
  jobs/worker_pool.cc
  models/arrays.cc
  models/kinds.cc
  models/model_file.cc
  models/statistics_file.cc
  stores/destination.cc
  stores/dry_run.cc
  stores/extraction.cc
  stores/feature_files.cc
  stores/index.cc
  stores/journal.cc
  stores/journal_checks.cc
  stores/kaldi_files.cc
  stores/label_types.cc
  stores/labels.cc
  stores/leftovers.cc
  stores/lhotse_cuts.cc
  stores/open_pack.cc
  stores/output_folder.cc
  stores/overview.cc
  stores/pack_format.cc
  stores/pack_repair.cc
  stores/pack_store.cc
  stores/parameters.cc
  stores/parquet_pack.cc
  stores/records.cc
  stores/releases.cc
  stores/sealed_packs.cc
  stores/statistics.cc
  stores/store.cc
  stores/tree_store.cc
  support/modules.cc
  support/text.cc
  support/urls.cc)
target_include_directories(spectrail_dataset SYSTEM PUBLIC ${PROJECT_BINARY_DIR})
target_link_libraries(spectrail_dataset PUBLIC spectrail_engine spectrail_sources
                                               nlohmann_json::nlohmann_json PkgConfig::Files)
unite(spectrail_dataset)

add_subdirectory(modules)
add_dependencies(spectrail_dataset spectrail_modules)
