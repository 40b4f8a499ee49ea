add_library(spectrail_audio STATIC
  audio/converter.cc
  audio/decode/bytes.cc
  audio/decode/channel_order.cc
  audio/decode/child.cc
  audio/decode/damage.cc
  audio/decode/decoder.cc
  audio/decode/excerpt.cc
  audio/decode/ffmpeg_program.cc
  audio/decode/flac/bits.cc
  audio/decode/flac/checksum.cc
  audio/decode/flac/decoder.cc
  audio/decode/flac/frame.cc
  audio/decode/flac/frame_index.cc
  audio/decode/flac/frame_run.cc
  audio/decode/flac/samples.cc
  audio/decode/format_adapter.cc
  audio/decode/packets/libav.cc
  audio/decode/packets/libav_codec.cc
  audio/decode/packets/libav_demuxer.cc
  audio/decode/packets/long_mp4_demuxer.cc
  audio/decode/packets/mp4_tables.cc
  audio/decode/packets/mpeg_demuxer.cc
  audio/decode/packets/ogg_demuxer.cc
  audio/decode/packets/ogg_pages.cc
  audio/decode/packets/opus_codec.cc
  audio/decode/packets/packet_decoder.cc
  audio/decode/packets/sample_counts.cc
  audio/decode/packets/timeline.cc
  audio/decode/part.cc
  audio/decode/payload.cc
  audio/decode/recording.cc
  audio/decode/remix.cc
  audio/decode/shared_decoder.cc
  audio/decode/signatures.cc
  audio/decode/sndfile_decoder.cc
  audio/encoder.cc
  audio/file_spool.cc
  audio/flow_converter.cc
  audio/loop.cc
  audio/mix_meter.cc
  audio/process_memory.cc
  audio/profile/meter.cc
  audio/profile/scans.cc
  audio/resample/block_design.cc
  audio/resample/block_resampler.cc
  audio/resample/polyphase.cc
  audio/resample/resampler.cc
  audio/resample/soxr_resampler.cc
  audio/source.cc
  audio/unusable.cc)
target_link_libraries(spectrail_audio PUBLIC spectrail_kernels
                                      PRIVATE PkgConfig::Codecs PkgConfig::Highway spectrail_ffmpeg
                                              spectrail_opus)
# These include themselves for each of Highway's targets.
set_source_files_properties(audio/decode/flac/samples.cc audio/profile/scans.cc
                            PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
unite(spectrail_audio)

add_library(spectrail_core STATIC
  core/extractors/extractor.cc
  core/extractors/formula.cc
  core/extractors/rows.cc
  core/extractors/set_options.cc
  core/fork_lock.cc
  core/jobs/analysis_job.cc
  core/jobs/audio_job.cc
  core/jobs/cross_job.cc
  core/jobs/job.cc
  core/jobs/phase_check.cc
  core/jobs/quota.cc
  core/jobs/span_analysis.cc
  core/jobs/span_pool.cc
  core/jobs/synthesis_job.cc
  core/jobs/compact_source.cc
  core/jobs/transform_job.cc
  core/limits.cc
  core/machine.cc
  core/messages/config_limits.cc
  core/messages/design.cc
  core/messages/effect_options.cc
  core/messages/front_end_options.cc
  core/messages/model_options.cc
  core/messages/options.cc
  core/messages/responses.cc
  core/messages/unused_options.cc
  core/model_input.cc
  core/plan.cc
  core/stream.cc
  core/tensor_batch.cc)
target_link_libraries(spectrail_core PUBLIC spectrail_audio spectrail_messages Threads::Threads
                                     PRIVATE nlohmann_json::nlohmann_json)
# The table of extractors is compiled in, as a raw string.
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS core/extractors/extractors.jsonc)
file(READ core/extractors/extractors.jsonc extractors)
file(CONFIGURE OUTPUT generated/server/core/extractors/extractors.inc
     CONTENT "R\"json(@extractors@)json\"" @ONLY)
target_include_directories(spectrail_core PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/generated)
unite(spectrail_core)

add_library(spectrail_engine STATIC
  engine/engine.cc
  engine/fallback.cc
  engine/gpu/module.cc
  engine/gpu/self_check.cc
  engine/gpu/startup.cc
  engine/gpu/throughput.cc
  engine/memory.cc
  engine/module.cc
  engine/stream.cc)
target_link_libraries(spectrail_engine PUBLIC spectrail_core PRIVATE ${CMAKE_DL_LIBS})
unite(spectrail_engine)

# A program that links this keeps its calls within the memory limit.
add_library(spectrail_operator_new OBJECT engine/operator_new.cc)
target_link_libraries(spectrail_operator_new PUBLIC spectrail_engine)

if(SPECTRAIL_BUILD_PROGRAM)
  add_library(spectrail_rpc STATIC
    rpc/access.cc
    rpc/addresses.cc
    rpc/call.cc
    rpc/gate.cc
    rpc/memory_watch.cc
    rpc/metrics.cc
    rpc/metrics_port.cc
    rpc/reflection.cc
    rpc/server.cc
    rpc/service.cc
    rpc/tls_credentials.cc)
  target_link_libraries(spectrail_rpc PUBLIC spectrail_engine spectrail_proto
                                      PRIVATE gRPC::grpc++_reflection OpenSSL::Crypto prometheus-cpp::core)
  unite(spectrail_rpc)
endif()
