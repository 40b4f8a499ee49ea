#include "tests/fuzz/targets.h"

#include <cstdlib>
#include <fstream>
#include <map>
#include <system_error>

#include "client/dataset/support/stop.h"
#include "spectrail/v1/service.pb.h"

namespace spectrail::fuzz {

const Target& chosen_target() {
  static const std::map<std::string_view, Target> kTargets{
      {"analyze", {analyze, &v1::AnalyzeClipRequest::default_instance()}},
      {"transform", {transform, &v1::TransformClipRequest::default_instance()}},
      {"synthesize", {synthesize, &v1::SynthesizeClipRequest::default_instance()}},
      {"design", {design, &v1::DesignRequest::default_instance()}},
      {"header", {header}},
      {"manifest", {manifest}},
      {"npz", {npz}},
      {"journal", {job_journal}}};
  const char* const name = secure_getenv("FUZZ_TARGET");
  expect(name != nullptr && kTargets.contains(name), "FUZZ_TARGET names a target");
  return kTargets.at(name);
}

void expect(bool holds, std::string_view promise) {
  if (!holds) throw std::logic_error(fmt::format("it does not hold that {}", promise));
}

void may_refuse(const std::function<void()>& action) {
  try {
    action();
  } catch (const std::runtime_error& error) {
    const auto* const own = dynamic_cast<const Error*>(&error);
    const bool is_refusal = (own != nullptr && own->fault() != Fault::kInternal) ||
                            dynamic_cast<const std::system_error*>(&error) != nullptr ||
                            dynamic_cast<const dataset::Stop*>(&error) != nullptr;
    if (!is_refusal) throw;
  }
}

void write_file(const std::filesystem::path& path, std::string_view bytes) {
  std::ofstream file(path, std::ios::binary);
  expect(file.write(bytes.data(), std::ssize(bytes)).flush().good(), "the folder can be written");
}

}  // namespace spectrail::fuzz
