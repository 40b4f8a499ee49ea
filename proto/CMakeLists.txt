set(generated ${CMAKE_CURRENT_BINARY_DIR})
file(GLOB protos CONFIGURE_DEPENDS spectrail/v1/*.proto)

# Runs protoc on spectrail/v1/NAME.proto, and appends the source file to the list.
function(generate list name suffix)
  set(stem ${generated}/spectrail/v1/${name}.${suffix})
  add_custom_command(
    OUTPUT ${stem}.cc ${stem}.h
    COMMAND protobuf::protoc -I ${CMAKE_CURRENT_SOURCE_DIR} -I ${Protobuf_INCLUDE_DIR} ${ARGN}
            spectrail/v1/${name}.proto
    DEPENDS ${protos}
    VERBATIM)
  set(${list} ${${list}} ${stem}.cc PARENT_SCOPE)
endfunction()

set(messages "")
foreach(path IN LISTS protos)
  cmake_path(GET path STEM name)
  generate(messages ${name} pb --cpp_out=${generated})
endforeach()
set(stubs "")
if(SPECTRAIL_HAS_GRPC)
  generate(stubs service grpc.pb --grpc_out=${generated}
           --plugin=protoc-gen-grpc=$<TARGET_FILE:gRPC::grpc_cpp_plugin>)
endif()
add_custom_target(spectrail_proto_sources DEPENDS ${messages} ${stubs})

add_library(spectrail_messages STATIC ${messages})
add_dependencies(spectrail_messages spectrail_proto_sources)
target_include_directories(spectrail_messages SYSTEM PUBLIC $<BUILD_INTERFACE:${generated}>)
target_compile_options(spectrail_messages PRIVATE -w)
# Python's extension takes the shared library even where programs take the archive, which Debian
# builds for programs alone.
set(is_module $<STREQUAL:$<TARGET_PROPERTY:TYPE>,MODULE_LIBRARY>)
target_link_libraries(spectrail_messages PUBLIC
  $<BUILD_INTERFACE:$<IF:${is_module},${Protobuf_LIBRARY},protobuf::libprotobuf>>
  $<INSTALL_INTERFACE:protobuf::libprotobuf>)

if(SPECTRAIL_HAS_GRPC)
  add_library(spectrail_proto STATIC ${stubs})
  # The stubs only pass calls on, and compile in half the time this way.
  target_compile_options(spectrail_proto PRIVATE -w -O1)
  target_link_libraries(spectrail_proto PUBLIC spectrail_messages gRPC::grpc++)
endif()
