# scripts/install-packages names the packages that provide these.
find_package(Threads REQUIRED)
find_package(fmt CONFIG REQUIRED)
find_package(spdlog CONFIG REQUIRED)
find_package(CLI11 CONFIG REQUIRED)
find_package(nlohmann_json CONFIG REQUIRED)
find_package(Protobuf REQUIRED)
find_package(gRPC CONFIG REQUIRED)

find_package(PkgConfig REQUIRED)
pkg_check_modules(Highway REQUIRED IMPORTED_TARGET libhwy>=1.0.3)
pkg_check_modules(Codecs REQUIRED IMPORTED_TARGET sndfile flac libmpg123 soxr)
pkg_check_modules(Files REQUIRED IMPORTED_TARGET libarchive libutf8proc libxxhash libzip)
