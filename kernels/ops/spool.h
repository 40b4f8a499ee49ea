#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <vector>

namespace spectrail {

// Holds bytes that are needed again once the whole clip has been seen.
class Spool {
 public:
  virtual ~Spool() = default;
  virtual void append(std::span<const std::byte> bytes) = 0;
  // The range must lie within size().
  virtual void read(int64_t offset, std::span<std::byte> bytes) const = 0;
  virtual int64_t size() const = 0;
};

using SpoolFactory = std::function<std::unique_ptr<Spool>()>;

class MemorySpool final : public Spool {
 public:
  void append(std::span<const std::byte> bytes) override {
    bytes_.insert(bytes_.end(), bytes.begin(), bytes.end());
  }
  void read(int64_t offset, std::span<std::byte> bytes) const override {
    std::copy_n(bytes_.begin() + offset, bytes.size(), bytes.begin());
  }
  int64_t size() const override { return std::ssize(bytes_); }

  std::span<const std::byte> bytes() const { return bytes_; }

 private:
  std::vector<std::byte> bytes_;
};

}  // namespace spectrail
