# Distributions build FFmpeg under the GPL, and with a hundred other libraries, so we build the part
# that we need. All of a checkout's builds share it.
set(SPECTRAIL_FFMPEG_DIR ${PROJECT_SOURCE_DIR}/build/ffmpeg CACHE PATH "Where FFmpeg is built")
file(GLOB recipe ${PROJECT_SOURCE_DIR}/cmake/ffmpeg/* ${PROJECT_SOURCE_DIR}/scripts/build-ffmpeg)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${recipe})
execute_process(COMMAND bash ${PROJECT_SOURCE_DIR}/scripts/build-ffmpeg ${SPECTRAIL_FFMPEG_DIR}
                COMMAND_ERROR_IS_FATAL ANY)

add_library(spectrail_ffmpeg SHARED IMPORTED GLOBAL)
set_target_properties(spectrail_ffmpeg PROPERTIES
  IMPORTED_LOCATION ${SPECTRAIL_FFMPEG_DIR}/lib/libspectrail-ffmpeg.so
  IMPORTED_SONAME libspectrail-ffmpeg.so
  INTERFACE_INCLUDE_DIRECTORIES ${SPECTRAIL_FFMPEG_DIR}/include)

# Beside the program's other modules. Its notices go to `docs`.
function(install_ffmpeg library_folder docs)
  install(IMPORTED_RUNTIME_ARTIFACTS spectrail_ffmpeg DESTINATION ${library_folder} ${ARGN})
  install(DIRECTORY ${SPECTRAIL_FFMPEG_DIR}/notices/ DESTINATION ${docs}/ffmpeg ${ARGN})
endfunction()
