# Compiles the CUDA kernels of SOURCE for each of TARGETS, and reads the report of `ptxas -v`.
list(TRANSFORM TARGETS REPLACE "^([0-9]+).*" "-gencode=arch=compute_\\1,code=sm_\\1")
execute_process(
  COMMAND ${NVCC} -std=c++20 -O3 -DNDEBUG -I${ROOT} ${TARGETS} -Xptxas=-v -fatbin ${SOURCE}
          -o no_register_spills.fatbin
  ERROR_VARIABLE report COMMAND_ERROR_IS_FATAL ANY)
message("${report}")
if(NOT report MATCHES " 0 bytes spill stores" OR report MATCHES " [1-9][0-9]* bytes (spill|stack)")
  message(FATAL_ERROR "A kernel above spills registers, or uses local memory.")
endif()
