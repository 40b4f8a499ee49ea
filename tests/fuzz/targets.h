// Each target gives any bytes to one of the product's readers. The reader may refuse them with one
// of its own errors; a crash, any other exception or a broken promise ends the process.
// Targets keep their files in the current folder.
#pragma once

#include <google/protobuf/message.h>

#include <filesystem>
#include <functional>
#include <string_view>

namespace spectrail::fuzz {

struct Target {
  void (*run)(std::string_view bytes);
  // What the bytes hold, if that is a message.
  const google::protobuf::Message* prototype = nullptr;
};

// The one that $FUZZ_TARGET names.
const Target& chosen_target();

void analyze(std::string_view bytes);
void transform(std::string_view bytes);
void synthesize(std::string_view bytes);
void design(std::string_view bytes);

void header(std::string_view bytes);
void manifest(std::string_view bytes);
void npz(std::string_view bytes);
void job_journal(std::string_view bytes);

void expect(bool holds, std::string_view promise);
void may_refuse(const std::function<void()>& action);
void write_file(const std::filesystem::path& path, std::string_view bytes);

}  // namespace spectrail::fuzz
