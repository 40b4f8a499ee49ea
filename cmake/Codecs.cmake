# The codecs that we build ourselves: distributions build FFmpeg under the GPL, and with a hundred
# other libraries. All of a checkout's builds share them.
set(SPECTRAIL_FFMPEG_DIR ${PROJECT_SOURCE_DIR}/build/ffmpeg CACHE PATH "Where FFmpeg is built")
set(SPECTRAIL_OPUS_DIR ${PROJECT_SOURCE_DIR}/build/opus CACHE PATH "Where libopus is built")
file(GLOB recipes ${PROJECT_SOURCE_DIR}/cmake/ffmpeg/* ${PROJECT_SOURCE_DIR}/scripts/build-*)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${recipes})
execute_process(COMMAND bash ${PROJECT_SOURCE_DIR}/scripts/build-ffmpeg ${SPECTRAIL_FFMPEG_DIR}
                COMMAND_ERROR_IS_FATAL ANY)
execute_process(COMMAND bash ${PROJECT_SOURCE_DIR}/scripts/build-opus ${SPECTRAIL_OPUS_DIR}
                COMMAND_ERROR_IS_FATAL ANY)

add_library(spectrail_opus STATIC IMPORTED GLOBAL)
set_target_properties(spectrail_opus PROPERTIES
  IMPORTED_LOCATION ${SPECTRAIL_OPUS_DIR}/libopus.a
  INTERFACE_INCLUDE_DIRECTORIES ${SPECTRAIL_OPUS_DIR}/include)

add_library(spectrail_ffmpeg SHARED IMPORTED GLOBAL)
set_target_properties(spectrail_ffmpeg PROPERTIES
  IMPORTED_LOCATION ${SPECTRAIL_FFMPEG_DIR}/lib/libspectrail-ffmpeg.so
  IMPORTED_SONAME libspectrail-ffmpeg.so
  INTERFACE_INCLUDE_DIRECTORIES ${SPECTRAIL_FFMPEG_DIR}/include)

# FFmpeg goes beside the program's other modules, and the notices go to `docs`.
function(install_codecs library_folder docs)
  install(IMPORTED_RUNTIME_ARTIFACTS spectrail_ffmpeg DESTINATION ${library_folder} ${ARGN})
  install(DIRECTORY ${SPECTRAIL_FFMPEG_DIR}/notices/ DESTINATION ${docs}/ffmpeg ${ARGN})
  install(FILES ${SPECTRAIL_OPUS_DIR}/COPYING DESTINATION ${docs}/opus ${ARGN})
endfunction()
