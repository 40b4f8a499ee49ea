# The CUDA module's own sources, built by the host compiler against the simulator.

# All the kernels as one unit, which CMake's own unity builds do not make of .cu files.
set(SPECTRAIL_ALL_KERNELS ${CMAKE_CURRENT_BINARY_DIR}/Unity/all_kernels.cu CACHE INTERNAL "")
get_target_property(includes spectrail_cuda SOURCES)
list(FILTER includes INCLUDE REGEX "\\.cu$")
list(TRANSFORM includes REPLACE ".+" "#include \"kernels/cuda/\\0\"")
list(JOIN includes "\n" includes)
file(CONFIGURE OUTPUT ${SPECTRAIL_ALL_KERNELS} CONTENT "${includes}\n")

# ThreadSanitizer does not follow the simulator's fibers.
if(SPECTRAIL_SANITIZERS MATCHES thread)
  return()
endif()
find_package(Boost REQUIRED COMPONENTS context GLOBAL)

# ThreadSanitizer's instrumentation hands each load and store to runtime/accesses.cc.
function(simulate_kernels)
  set(options -include ${CMAKE_CURRENT_FUNCTION_LIST_DIR}/runtime/device.h -UNDEBUG -fdata-sections
              -U_GLIBCXX_ASSERTIONS -O1 -fno-sanitize=address -fsanitize=thread
              --param=tsan-instrument-func-entry-exit=0)
  set_source_files_properties(${ARGN} PROPERTIES LANGUAGE CXX COMPILE_OPTIONS "${options}")
endfunction()

function(add_simulated_module name type)
  set(runtime ${CMAKE_CURRENT_FUNCTION_LIST_DIR}/runtime)
  get_target_property(module_sources spectrail_cuda SOURCES)
  list(FILTER module_sources EXCLUDE REGEX "\\.cu$")
  list(TRANSFORM module_sources PREPEND ${PROJECT_SOURCE_DIR}/kernels/cuda/)
  simulate_kernels(${SPECTRAIL_ALL_KERNELS})
  # This runs for each load and store of a kernel, which is most of the simulator's time.
  set_source_files_properties(${runtime}/accesses.cc PROPERTIES COMPILE_OPTIONS "-O2;-fno-sanitize=all")
  add_library(${name} ${type} ${module_sources} ${SPECTRAIL_ALL_KERNELS}
    ${runtime}/accesses.cc
    ${runtime}/cuda_runtime.cc
    ${runtime}/cufft.cc
    ${runtime}/grid.cc
    ${runtime}/machine.cc
    ${runtime}/memory.cc)
  target_include_directories(${name} PUBLIC ${PROJECT_SOURCE_DIR})
  target_include_directories(${name} SYSTEM PUBLIC ${CUDAToolkit_INCLUDE_DIRS})
  target_link_libraries(${name} PUBLIC fmt::fmt Boost::context ${CMAKE_DL_LIBS})
  target_link_options(${name} PUBLIC LINKER:-T,${runtime}/sections.ld)
  unite(${name})
endfunction()

# The real program loads this one, by SPECTRAIL_CUDA_MODULE.
add_simulated_module(spectrail_cuda_sim MODULE)
target_sources(spectrail_cuda_sim PRIVATE runtime/exports.cc)
set_target_properties(spectrail_cuda_sim PROPERTIES CXX_VISIBILITY_PRESET hidden)
