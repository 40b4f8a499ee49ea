set(Python_EXECUTABLE ${SPECTRAIL_PYTHON})
find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
execute_process(COMMAND ${Python_EXECUTABLE} -m nanobind --cmake_dir OUTPUT_VARIABLE nanobind_ROOT
                OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)
find_package(nanobind CONFIG REQUIRED)

nanobind_add_module(spectrail_python NB_STATIC NB_DOMAIN spectrail NOMINSIZE NOSTRIP NB_SUPPRESS_WARNINGS
  answer.cc
  device.cc
  extract.cc
  models.cc module.cc
  protobuf_statics.cc
  recordings.cc
  streams.cc)
target_compile_options(nanobind-static PRIVATE -w)
target_link_libraries(spectrail_python PRIVATE spectrail_dataset)
# No symbol of ours may meet one that another package has loaded.
target_link_options(spectrail_python PRIVATE LINKER:--exclude-libs,ALL LINKER:--gc-sections)
set_target_properties(spectrail_python PROPERTIES
  OUTPUT_NAME _native
  LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib/spectrail)
unite(spectrail_python)
