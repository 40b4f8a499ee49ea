add_library(spectrail_client STATIC
  client.cc
  sources.cc)
add_library(Spectrail::client ALIAS spectrail_client)
target_include_directories(spectrail_client PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}>)
target_compile_features(spectrail_client PUBLIC cxx_std_20)
target_link_libraries(spectrail_client PUBLIC spectrail_proto PRIVATE Threads::Threads)
unite(spectrail_client)
