# pip cannot install the system's packages, so this names them before anything else can fail.
option(SPECTRAIL_CHECK_PACKAGES "Stop pip's build if Debian's packages for it are missing" ON)
if(NOT SPECTRAIL_CHECK_PACKAGES)
  return()
endif()

execute_process(COMMAND bash ${CMAKE_CURRENT_LIST_DIR}/../scripts/install-packages --list build
                OUTPUT_VARIABLE missing OUTPUT_STRIP_TRAILING_WHITESPACE)
separate_arguments(missing)
list(REMOVE_ITEM missing cmake ninja-build) # pip has brought them
if(Python_INCLUDE_DIR AND NOT EXISTS ${Python_INCLUDE_DIR}/Python.h)
  list(APPEND missing python3-dev)
endif()
if(missing)
  list(JOIN missing " " missing)
  message(FATAL_ERROR "Spectrail needs some packages to be built. Run this, and then pip again:\n"
                      " sudo apt-get update && sudo apt-get install -y ${missing}\n")
endif()
