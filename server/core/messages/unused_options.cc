#include "server/core/messages/unused_options.h"

#include <fmt/format.h>

#include <algorithm>

#include "server/core/messages/declarations.h"

namespace spectrail::core {
namespace {

using google::protobuf::FieldDescriptor;
using google::protobuf::Message;
using Names = google::protobuf::RepeatedPtrField<std::string>;

// What a field takes from the nearest group or option around it, unless it declares its own.
struct Scope {
  const Names* features = nullptr;
  const FieldDescriptor* option = nullptr;  // the one that has a flag
};

void find_unused(const Message& message, const Names& wanted, Scope outer,
                 std::vector<std::string>& warnings) {
  const Names& of_group = group_of(*message.GetDescriptor()).features();
  if (!of_group.empty()) outer.features = &of_group;
  std::vector<const FieldDescriptor*> given;
  message.GetReflection()->ListFields(message, &given);
  for (const FieldDescriptor* const field : given) {
    const Names& own = about(*field).features();
    const Scope scope{own.empty() ? outer.features : &own,
                      flag_of(*field).empty() ? outer.option : field};
    if (field->message_type() != nullptr && !field->is_repeated()) {
      find_unused(message.GetReflection()->GetMessage(message, field), wanted, scope, warnings);
    } else if (scope.features != nullptr && scope.option != nullptr &&
               std::ranges::find_first_of(*scope.features, wanted) == scope.features->end()) {
      std::string warning = fmt::format("{} (--{}) has no effect on {}; it is for {}",
                                        scope.option->name(), flag_of(*scope.option),
                                        fmt::join(wanted, ", "), fmt::join(*scope.features, ", "));
      if (std::ranges::count(warnings, warning) == 0) warnings.push_back(std::move(warning));
    }
  }
}

std::vector<std::string> find_unused(const Message& options, const Names& wanted) {
  std::vector<std::string> warnings;
  find_unused(options, wanted, {}, warnings);
  return warnings;
}

std::vector<std::string> find_unused(const v1::EnvelopeChoice& envelope) {
  Names wanted;
  wanted.Add(envelope.kind() == v1::ENVELOPE_KIND_CEPSTRAL ? "cepstral-envelope" : "lpc-envelope");
  return find_unused(envelope, wanted);
}

}  // namespace

bool uses_mel_bands(const v1::AnalyzeConfig& config) {
  const Names& users = group_of(*v1::MelOptions::descriptor()).features();
  return std::ranges::find_first_of(users, config.features()) != users.end();
}

std::vector<std::string> warn_of_unused_options(const v1::AnalyzeConfig& config) {
  Names wanted = config.features();
  const v1::PartialOptions& partials = config.partials();
  const bool tracks_f0 = partials.harmonic() || partials.windows() == v1::PARTIAL_WINDOWS_PITCH;
  if (tracks_f0 && std::ranges::count(wanted, "f0") == 0) wanted.Add("f0");
  if (config.stft().two_sided() && config.bands().complex_input()) {
    v1::AnalyzeConfig rest = config;
    rest.mutable_bands()->clear_complex_input();
    return find_unused(rest, wanted);
  }
  return find_unused(config, wanted);
}

std::vector<std::string> warn_of_unused_options(const v1::TransformConfig& config) {
  if (config.has_rebuild()) return warn_of_unused_options(config.rebuild().analysis());
  return find_unused(config.has_cross() ? config.cross().envelope() : config.stretch().envelope());
}

std::vector<std::string> warn_of_unused_options(const v1::SynthesizeConfig& config) {
  return find_unused(config.stretch().envelope());
}

}  // namespace spectrail::core
