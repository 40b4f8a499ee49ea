// What the proto files declare of each option. See annotations.proto.
#pragma once

#include <google/protobuf/descriptor.h>

#include <algorithm>
#include <string>

#include "spectrail/v1/annotations.pb.h"

namespace spectrail::core {

inline const v1::OptionInfo& about(const google::protobuf::FieldDescriptor& field) {
  return field.options().GetExtension(v1::about);
}

inline const v1::GroupInfo& group_of(const google::protobuf::Descriptor& message) {
  return message.options().GetExtension(v1::group);
}

// Without the dashes. Empty if the field has none.
inline std::string flag_of(const google::protobuf::FieldDescriptor& field) {
  const v1::OptionInfo& info = about(field);
  if (info.help().empty() || info.flag() == "-") return "";
  std::string flag = info.flag().empty() ? field.name() : info.flag();
  std::ranges::replace(flag, '_', '-');
  return flag;
}

}  // namespace spectrail::core
