#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <unordered_map>

#include "client/dataset/inputs/input.h"

namespace spectrail::dataset {

// Gives each name to the first input that asks for it, in some 40 bytes of memory each.
class NameRegistry {
 public:
  NameRegistry();

  // False if this very input came before. If another has its name, it gets a problem.
  bool add(Input& input);

  // It goes by the name's hash.
  bool may_have(const std::string& name) const;

 private:
  std::string text_at(int64_t& offset) const;

  std::unordered_multimap<uint64_t, int64_t> offsets_by_hash_;
  std::unique_ptr<Spool> holders_;  // of each: its name, its path, and its place in that file
};

}  // namespace spectrail::dataset
