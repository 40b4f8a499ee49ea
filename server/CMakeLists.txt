add_library(spectrail_audio STATIC
  audio/child.cc
  audio/containers.cc
  audio/converter.cc
  audio/decoder.cc
  audio/encoder.cc
  audio/excerpt.cc
  audio/ffmpeg_decoder.cc
  audio/file_spool.cc
  audio/flac/bits.cc
  audio/flac/checksum.cc
  audio/flac/decoder.cc
  audio/flac/frame.cc
  audio/flac/frame_run.cc
  audio/flac/samples.cc
  audio/loop.cc
  audio/mp3_decoder.cc
  audio/ogg.cc
  audio/resample/block_filter.cc
  audio/resample/block_resampler.cc
  audio/resample/resampler.cc
  audio/resample/soxr_resampler.cc
  audio/sndfile_decoder.cc
  audio/source.cc)
target_link_libraries(spectrail_audio PUBLIC spectrail_kernels PRIVATE PkgConfig::Codecs PkgConfig::Highway)
# These include themselves for each of Highway's targets.
set_source_files_properties(audio/flac/samples.cc audio/resample/block_filter.cc
                            PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
unite(spectrail_audio)

add_library(spectrail_engine STATIC
  engine/analysis_job.cc
  engine/audio_job.cc
  engine/cross_job.cc
  engine/engine.cc
  engine/fallback.cc
  engine/gpu/module.cc
  engine/gpu/self_check.cc
  engine/gpu/startup.cc
  engine/gpu/throughput.cc
  engine/job.cc
  engine/limits.cc
  engine/machine.cc
  engine/memory.cc
  engine/quota.cc
  engine/stream.cc
  engine/synthesis_job.cc
  engine/transform_job.cc)
target_link_libraries(spectrail_engine PUBLIC spectrail_audio Threads::Threads PRIVATE ${CMAKE_DL_LIBS})
# Alone, so that the compiler does not inline its operator new and then warn of malloc.
set_source_files_properties(engine/memory.cc PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
unite(spectrail_engine)

add_library(spectrail_rpc STATIC
  rpc/access.cc
  rpc/config_limits.cc
  rpc/design.cc
  rpc/gate.cc
  rpc/metrics.cc
  rpc/options.cc
  rpc/requests.cc
  rpc/responses.cc
  rpc/server.cc)
target_link_libraries(spectrail_rpc PUBLIC spectrail_engine spectrail_proto
                                    PRIVATE gRPC::grpc++_reflection OpenSSL::Crypto prometheus-cpp::pull)
unite(spectrail_rpc)
