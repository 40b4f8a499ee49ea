if(NOT CMAKE_BUILD_TYPE AND PROJECT_IS_TOP_LEVEL)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)

# Adds flags for the host compiler alone; nvcc takes none of them.
function(add_cxx_options)
  add_compile_options("$<$<COMPILE_LANGUAGE:CXX>:${ARGN}>")
endfunction()

# For this directory and those below it.
function(add_sanitizers list)
  add_cxx_options(-fsanitize=${list} -fno-sanitize-recover=all -fno-omit-frame-pointer
                  -D_GLIBCXX_ASSERTIONS)
  add_link_options(-fsanitize=${list})
endfunction()

# Parses the common standard headers once for a whole target.
function(precompile target)
  target_precompile_headers(${target} PRIVATE <algorithm> <cmath> <complex> <deque> <functional> <map>
                            <memory> <mutex> <optional> <ranges> <variant> <fmt/format.h>)
endfunction()

# With SPECTRAIL_UNITY, a target compiles as one unit, so its private names must differ from file to
# file.
function(unite target)
  get_target_property(sources ${target} SOURCES)
  list(FILTER sources EXCLUDE REGEX "^cpu/|\\.cu$") # Highway's files include themselves
  set_source_files_properties(${sources} PROPERTIES UNITY_GROUP all)
  set_target_properties(${target} PROPERTIES UNITY_BUILD ${SPECTRAIL_UNITY} UNITY_BUILD_MODE GROUP)
endfunction()

add_cxx_options(-Wall -Wextra -Wshadow -Wno-missing-field-initializers)
# The compiler may not fuse a product into a sum on its own: a loop's vector body and scalar tail
# could then round differently, and results would depend on chunking.
add_cxx_options(-ffp-contract=off)
# Neither changes a value, and without them loops that choose or take roots do not vectorise.
add_cxx_options(-fno-math-errno -fno-trapping-math)
# Position-independent code may then inline its own functions, as any other does.
add_cxx_options(-fno-semantic-interposition)
# Highway's NEON target names the crypto extension, and GCC does not give that to the constructors
# that it writes for structs of vectors. No kernel uses its instructions.
if(CMAKE_SYSTEM_PROCESSOR MATCHES "aarch64|arm64" AND NOT CMAKE_CXX_FLAGS MATCHES "-m(arch|cpu)=")
  add_cxx_options(-march=armv8-a+crypto)
endif()
add_compile_definitions(SPECTRAIL_VERSION="${PROJECT_VERSION}")
add_link_options(LINKER:--as-needed)

if(SPECTRAIL_WARNINGS_AS_ERRORS)
  add_cxx_options(-Werror)
endif()
if(SPECTRAIL_SANITIZERS)
  add_sanitizers(${SPECTRAIL_SANITIZERS})
endif()
