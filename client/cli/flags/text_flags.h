// The flags whose values have a form of their own, such as a list with times or an .npy file.
#pragma once

#include <google/protobuf/message.h>

#include <string>
#include <string_view>
#include <vector>

namespace spectrail::cli {

struct TextFlag {
  std::string form;
  // To the message that holds the field. Throws Error for text that it cannot take.
  void (*apply)(std::string_view text, google::protobuf::Message& holder);
  std::string note;  // for the help, after what the field declares
  std::string flag;  // if it is not the field's own
};

std::vector<TextFlag> text_flags_of(const google::protobuf::FieldDescriptor& field);

}  // namespace spectrail::cli
