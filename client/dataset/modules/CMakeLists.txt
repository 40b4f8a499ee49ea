# Each is loaded when a job first needs it, from lib/spectrail.
function(add_module name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "SOURCES;LIBRARIES")
  add_library(spectrail_${name} MODULE ${arg_SOURCES})
  target_include_directories(spectrail_${name} PRIVATE ${PROJECT_SOURCE_DIR})
  target_link_libraries(spectrail_${name} PRIVATE fmt::fmt ${arg_LIBRARIES})
  set_target_properties(spectrail_${name} PROPERTIES
    CXX_VISIBILITY_PRESET hidden
    INSTALL_RPATH "$ORIGIN"
    LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib/spectrail)
  unite(spectrail_${name})
  add_dependencies(spectrail_modules spectrail_${name})
endfunction()
add_custom_target(spectrail_modules)

pkg_check_modules(Http REQUIRED IMPORTED_TARGET libcurl>=7.87 pugixml libutf8proc libxxhash)
add_module(http
  SOURCES http/module.cc http/request.cc http/s3.cc ../support/text.cc ../support/urls.cc
  LIBRARIES PkgConfig::Http)

if(SPECTRAIL_PARQUET)
  add_module(parquet
    SOURCES parquet/json.cc parquet/module.cc parquet/pool.cc parquet/rows.cc parquet/writer.cc
    LIBRARIES nlohmann_json::nlohmann_json ${SPECTRAIL_ARROW_LIBRARIES})
  target_include_directories(spectrail_parquet SYSTEM PRIVATE ${SPECTRAIL_ARROW_DIR}/include)
endif()
