# The components are program, parquet, cuda and development.
include(CMakePackageConfigHelpers)
include(GNUInstallDirs)

# The program looks for the module from its own place, so both folders are fixed.
if(TARGET spectrail)
  set_target_properties(spectrail PROPERTIES INSTALL_RPATH "$ORIGIN/../lib/spectrail")
  install(TARGETS spectrail DESTINATION bin COMPONENT program)
  install(FILES README.md CHANGELOG.md CONTRIBUTING.md LICENSE DESTINATION share/doc/spectrail COMPONENT program)
  # The font is built in, and its licence asks to come along.
  install(FILES /usr/share/doc/fonts-dejavu-core/copyright DESTINATION share/doc/spectrail
          RENAME LICENSE.DejaVu COMPONENT program OPTIONAL)
  install(DIRECTORY docs DESTINATION share/doc/spectrail COMPONENT program)
  install(DIRECTORY proto DESTINATION share/doc/spectrail COMPONENT program
          FILES_MATCHING PATTERN *.proto)
endif()
if(TARGET spectrail OR TARGET spectrail_python)
  install_codecs(lib/spectrail share/doc/spectrail COMPONENT program)
  install(TARGETS spectrail_http DESTINATION lib/spectrail COMPONENT program)
  if(TARGET spectrail_parquet)
    install_parquet(lib/spectrail share/doc/spectrail-parquet COMPONENT parquet)
  endif()
endif()
if(TARGET spectrail_python)
  set_target_properties(spectrail_python PROPERTIES INSTALL_RPATH "$ORIGIN")
  install(TARGETS spectrail_python DESTINATION lib/spectrail COMPONENT program)
endif()
if(TARGET spectrail_cuda)
  set_target_properties(spectrail_cuda PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
  install(TARGETS spectrail_cuda DESTINATION lib/spectrail COMPONENT cuda)
  install(FILES LICENSE DESTINATION share/doc/spectrail-cuda COMPONENT cuda)
endif()

# Headers are included by the same paths as in the source tree.
set(CMAKE_INSTALL_DEFAULT_COMPONENT_NAME development)
set(headers ${CMAKE_INSTALL_INCLUDEDIR}/spectrail)
set(config ${CMAKE_INSTALL_LIBDIR}/cmake/Spectrail)

function(install_library part)
  foreach(name IN LISTS ARGN)
    set_target_properties(spectrail_${name} PROPERTIES EXPORT_NAME ${name})
    install(TARGETS spectrail_${name} EXPORT ${part} INCLUDES DESTINATION ${headers})
  endforeach()
  install(EXPORT ${part} NAMESPACE Spectrail:: DESTINATION ${config})
endfunction()

install_library(kernels kernels)
install(DIRECTORY kernels DESTINATION ${headers} FILES_MATCHING PATTERN *.h
        PATTERN cpu EXCLUDE PATTERN cuda EXCLUDE)
install(FILES kernels/cpu/cpu_backend.h DESTINATION ${headers}/kernels/cpu)
if(TARGET spectrail_client)
  install_library(client client messages proto sources)
  install(FILES client/cpp/backoff.h client/cpp/client.h client/cpp/sources.h
          DESTINATION ${headers}/client/cpp)
  install(DIRECTORY ${PROJECT_BINARY_DIR}/proto/spectrail DESTINATION ${headers}
          FILES_MATCHING PATTERN *.h)
endif()

# A later release serves whoever asks for an earlier one.
write_basic_package_version_file(SpectrailConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES cmake/SpectrailConfig.cmake ${PROJECT_BINARY_DIR}/SpectrailConfigVersion.cmake
        DESTINATION ${config})
install(FILES LICENSE DESTINATION share/doc/libspectrail-dev)
