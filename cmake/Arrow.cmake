# Apache Arrow, for the Parquet module. All of a checkout's builds share it.
set(SPECTRAIL_ARROW_DIR ${PROJECT_SOURCE_DIR}/build/arrow CACHE PATH "Where Arrow is unpacked")
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/scripts/fetch-arrow)
execute_process(COMMAND bash ${PROJECT_SOURCE_DIR}/scripts/fetch-arrow ${SPECTRAIL_ARROW_DIR}
                COMMAND_ERROR_IS_FATAL ANY)
file(GLOB SPECTRAIL_ARROW_LIBRARIES ${SPECTRAIL_ARROW_DIR}/lib/*)

function(install_parquet library_folder docs)
  install(TARGETS spectrail_parquet DESTINATION ${library_folder} ${ARGN})
  install(FILES ${SPECTRAIL_ARROW_LIBRARIES} DESTINATION ${library_folder} ${ARGN})
  install(DIRECTORY ${SPECTRAIL_ARROW_DIR}/notices/ DESTINATION ${docs}/arrow ${ARGN})
endfunction()
