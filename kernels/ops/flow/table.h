#pragma once

#include <cstring>
#include <memory>
#include <ranges>
#include <vector>

#include "kernels/backend/stage.h"

namespace spectrail {

// Constant words that a formula reads.
struct Table {
  template <std::ranges::contiguous_range Values>
  static Table of(const Values& values) {
    const auto bytes = std::as_bytes(std::span(values));
    auto words = std::make_shared<std::vector<float>>(bytes.size() / sizeof(float));
    if (!bytes.empty()) std::memcpy(words->data(), bytes.data(), bytes.size());
    return {std::move(words)};
  }

  // For one that many clips share. A GPU then keeps it, where it would come with every batch.
  template <std::ranges::contiguous_range Values>
  static Table resident(const Values& values) {
    return {of(values).words, new_table_id()};
  }

  std::shared_ptr<const std::vector<float>> words;
  uint64_t id = 0;
};

}  // namespace spectrail
