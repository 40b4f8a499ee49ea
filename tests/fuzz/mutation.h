#pragma once

#include <google/protobuf/message.h>

#include <functional>
#include <random>
#include <string>

namespace spectrail::fuzz {

// Changes one field at any depth, often to a value at an edge. Changing a message's bytes instead
// would seldom leave a message.
void mutate_field(google::protobuf::Message& message, std::mt19937& random,
                  const std::function<void(std::string&)>& mutate_bytes);

}  // namespace spectrail::fuzz
