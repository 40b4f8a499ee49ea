# CLI11 is slow to compile, so all that uses it makes one lightly optimised unit.
add_library(spectrail_flags OBJECT
  flags/grammar.cc
  flags/help.cc
  flags/option_flags.cc
  flags/plot_flags.cc
  flags/service_flags.cc
  flags/settings.cc
  flags/tables.cc
  flags/text_flags.cc)
target_link_libraries(spectrail_flags PRIVATE spectrail_client spectrail_rpc CLI11::CLI11)
target_compile_options(spectrail_flags PRIVATE $<$<CONFIG:Release>:-O1>)
unite(spectrail_flags)

add_executable(spectrail
  commands/access_watch.cc
  commands/design.cc
  commands/doctor.cc
  commands/export.cc
  commands/extract.cc
  commands/filter.cc
  commands/given_flags.cc
  commands/health.cc
  commands/plot.cc
  commands/report.cc
  commands/run_job.cc
  commands/serve.cc
  commands/server_log.cc
  commands/stretch.cc
  commands/synth.cc
  connection/access_files.cc
  connection/connect.cc
  connection/remote_service.cc
  connection/server_pool.cc
  main.cc
  output/console.cc
  output/progress.cc
  output/signals.cc
  output/sound_file.cc)
target_link_libraries(spectrail PRIVATE spectrail_client spectrail_flags spectrail_operator_new
                                        spectrail_plot spectrail_rpc spdlog::spdlog)
unite(spectrail)
