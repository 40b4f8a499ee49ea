# What scikit-build-core adds to client/python/spectrail. The program and the CUDA module lie as
# they do under any prefix.
set_target_properties(spectrail_python PROPERTIES INSTALL_RPATH "$ORIGIN/lib/spectrail")
set_target_properties(spectrail PROPERTIES INSTALL_RPATH "$ORIGIN/../lib/spectrail")
install_codecs(spectrail/lib/spectrail ${SKBUILD_METADATA_DIR}/licenses)
install(TARGETS spectrail_http DESTINATION spectrail/lib/spectrail)
if(TARGET spectrail_parquet)
  install_parquet(spectrail/lib/spectrail ${SKBUILD_METADATA_DIR}/licenses)
endif()
install(TARGETS spectrail_python DESTINATION spectrail)
install(TARGETS spectrail DESTINATION spectrail/bin)
install(FILES client/python/_spectrail_program.py DESTINATION .)
if(TARGET spectrail_cuda)
  # Where pip puts cuFFT, for the extra "cuda" or for torch.
  set_target_properties(spectrail_cuda PROPERTIES
    INSTALL_RPATH "$ORIGIN/../../../nvidia/cu${CUDAToolkit_VERSION_MAJOR}/lib"
    INSTALL_RPATH_USE_LINK_PATH ON)
  install(TARGETS spectrail_cuda DESTINATION spectrail/lib/spectrail)
endif()

set(modules ${PROJECT_BINARY_DIR}/python)
file(MAKE_DIRECTORY ${modules})
file(GLOB protos CONFIGURE_DEPENDS proto/spectrail/v1/*.proto)
add_custom_target(spectrail_python_messages ALL
  COMMAND ${SPECTRAIL_PYTHON} -m grpc_tools.protoc -I${PROJECT_SOURCE_DIR}/proto --python_out=${modules}
          --pyi_out=${modules} --grpc_python_out=${modules} ${protos}
  VERBATIM)
install(DIRECTORY ${modules}/ DESTINATION .)
