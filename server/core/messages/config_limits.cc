#include "server/core/messages/config_limits.h"

#include <map>
#include <string>
#include <vector>

#include "server/core/extractors/extractor.h"

namespace spectrail::core {

void check_limits(const google::protobuf::Message& config, const Limits& limits) {
  using google::protobuf::FieldDescriptor;
  static const std::map<std::string, Limit, std::less<>> kLimitsByField{
      {"channel_count", &Limits::channels}, {"max_partials", &Limits::partials},
      {"n_fft", &Limits::fft_size},         {"partial_count", &Limits::partials},
      {"rounds", &Limits::rounds},          {"win_length", &Limits::fft_size}};
  if (const auto* analysis = dynamic_cast<const v1::AnalyzeConfig*>(&config);
      analysis != nullptr && analysis->has_model_config())
    return check_limits(plan_extractor(*analysis).config, limits);
  const google::protobuf::Reflection& reflection = *config.GetReflection();
  std::vector<const FieldDescriptor*> fields;
  reflection.ListFields(config, &fields);
  for (const FieldDescriptor* const field : fields) {
    if (field->is_repeated()) continue;
    if (field->cpp_type() == FieldDescriptor::CPPTYPE_MESSAGE)
      check_limits(reflection.GetMessage(config, field), limits);
    const auto found = kLimitsByField.find(field->name());
    if (found == kLimitsByField.end() || field->cpp_type() != FieldDescriptor::CPPTYPE_INT32)
      continue;
    require_under(limits, found->second, reflection.GetInt32(config, field), found->first + " = {}",
                  Fault::kInvalidArgument, {field->name()});
  }
}

}  // namespace spectrail::core
