// Flags that follow from the options' declarations in proto/. Parsing sets only the fields whose
// flags are given, and leaves the defaults to the core.
#pragma once

#include <google/protobuf/message.h>

#include <map>
#include <set>
#include <string>

namespace CLI {
class App;
}

namespace spectrail::cli {

struct FlagChoice {
  std::set<std::string> features;  // if any, only the options that act on one of them
  std::set<std::string> without;   // names of fields
  std::map<std::string, std::string> renamed;
  std::string optional_prefix;  // flags that start with it also go without
};

// For the message and for all its groups. It must outlive the parsing.
void add_option_flags(CLI::App& command, google::protobuf::Message& options,
                      const FlagChoice& choice = {});

}  // namespace spectrail::cli
