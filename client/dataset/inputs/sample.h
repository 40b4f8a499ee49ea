// WebDataset's samples: the neighbours in an archive whose names agree up to the first dot.
#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "client/dataset/inputs/listing.h"

namespace spectrail::dataset {

inline constexpr int64_t kMaxAttachedBytes = int64_t{16} << 20;

struct Member {
  std::string path;  // as the archive has it
  std::string name;  // confined
  int64_t offset = 0;
  int64_t size_bytes = 0;
  std::string problem;
  std::function<std::shared_ptr<const Spool>()> read;  // null if it was not kept
};

// Gathers one sample after another, and hands over their sounds with the other members as labels.
class Sample {
 public:
  // These must outlive it.
  Sample(const Input& archive, bool keeps_keys, const Listener& listener)
      : archive_(&archive), keeps_keys_(keeps_keys), listener_(&listener) {}

  void add(Member member);
  void hand_over();

 private:
  Input input_of(const Member& sound) const;

  const Input* archive_;
  bool keeps_keys_;
  const Listener* listener_;
  std::string key_;
  std::vector<Member> sounds_;
  std::vector<Member> others_;
};

}  // namespace spectrail::dataset
