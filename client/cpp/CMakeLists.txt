# The part that needs no gRPC, and that the dataset job uses too.
add_library(spectrail_sources STATIC
  backoff.cc
  sources.cc)
target_include_directories(spectrail_sources PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}>)
target_compile_features(spectrail_sources PUBLIC cxx_std_20)
target_link_libraries(spectrail_sources PUBLIC spectrail_messages)
unite(spectrail_sources)

if(SPECTRAIL_HAS_GRPC)
  add_library(spectrail_client STATIC client.cc)
  add_library(Spectrail::client ALIAS spectrail_client)
  target_link_libraries(spectrail_client PUBLIC spectrail_proto spectrail_sources PRIVATE Threads::Threads)
endif()
