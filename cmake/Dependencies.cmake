# scripts/install-packages names the packages that provide these.
find_package(fmt CONFIG REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(Highway REQUIRED IMPORTED_TARGET libhwy>=1.0.3)

if(SPECTRAIL_HAS_GRPC OR SPECTRAIL_HAS_CORE)
  find_package(Threads REQUIRED)
  find_package(Protobuf REQUIRED)
endif()
if(SPECTRAIL_HAS_GRPC)
  find_package(gRPC CONFIG REQUIRED)
endif()

if(SPECTRAIL_HAS_CORE)
  find_package(nlohmann_json CONFIG REQUIRED)
  pkg_check_modules(Codecs REQUIRED IMPORTED_TARGET sndfile flac libmpg123 ogg soxr vorbisfile)
  pkg_check_modules(Files REQUIRED IMPORTED_TARGET libarchive libutf8proc libxxhash libzip)
endif()

if(SPECTRAIL_BUILD_PROGRAM)
  find_package(spdlog CONFIG REQUIRED)
  find_package(CLI11 CONFIG REQUIRED)
  find_package(OpenSSL REQUIRED)
  find_package(prometheus-cpp CONFIG REQUIRED)
  pkg_check_modules(Png REQUIRED IMPORTED_TARGET libpng)
  find_path(STB_INCLUDE_DIR stb/stb_truetype.h REQUIRED)
  find_file(SPECTRAIL_FONT DejaVuSans.ttf REQUIRED PATHS /usr/share/fonts
            PATH_SUFFIXES truetype/dejavu dejavu-sans-fonts TTF DOC "The font that is built into plots")
endif()
