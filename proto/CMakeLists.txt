set(generated ${CMAKE_CURRENT_BINARY_DIR})

# Runs protoc on spectrail/v1/NAME.proto, and appends the source file to `sources`.
function(generate name suffix)
  set(stem ${generated}/spectrail/v1/${name}.${suffix})
  file(GLOB protos CONFIGURE_DEPENDS spectrail/v1/*.proto)
  add_custom_command(
    OUTPUT ${stem}.cc ${stem}.h
    COMMAND protobuf::protoc -I ${CMAKE_CURRENT_SOURCE_DIR} ${ARGN} spectrail/v1/${name}.proto
    DEPENDS ${protos}
    VERBATIM)
  set(sources ${sources} ${stem}.cc PARENT_SCOPE)
endfunction()

set(sources "")
foreach(name bands data design options partials service transform)
  generate(${name} pb --cpp_out=${generated})
endforeach()
generate(service grpc.pb --grpc_out=${generated}
         --plugin=protoc-gen-grpc=$<TARGET_FILE:gRPC::grpc_cpp_plugin>)

add_custom_target(spectrail_proto_sources DEPENDS ${sources})
add_library(spectrail_proto STATIC ${sources})
add_dependencies(spectrail_proto spectrail_proto_sources)
target_include_directories(spectrail_proto SYSTEM PUBLIC $<BUILD_INTERFACE:${generated}>)
target_compile_options(spectrail_proto PRIVATE -w)
target_link_libraries(spectrail_proto PUBLIC protobuf::libprotobuf gRPC::grpc++)
# The stubs only pass calls on, and compile in half the time this way.
set_source_files_properties(${generated}/spectrail/v1/service.grpc.pb.cc PROPERTIES COMPILE_OPTIONS -O1)
