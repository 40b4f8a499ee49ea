// An adaptive binary arithmetic coder. The writer and the reader have the same calls: each takes a
// value, which the reader ignores, and returns the one that is in the code.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <string>
#include <string_view>

namespace spectrail {

// What is known of one kind of bit. It learns quickly at first.
struct BitModel {
  void learn(bool bit) {
    constexpr int kMemory = 200;
    seen = std::min<int>(seen + 1, kMemory);
    chance = std::clamp(chance + ((bit ? 0xFFFF : 0) - chance) / (seen + 1), 32, 0xFFFF - 32);
  }

  uint16_t chance = 0x8000;  // of a one, in 65,536ths
  uint16_t seen = 0;
};

// A number is its length in bits, in unary, and then those bits. The first two have models.
struct NumberModel {
  static constexpr int kMaxLength = 30;

  std::array<BitModel, kMaxLength> is_longer;
  std::array<std::array<BitModel, 4>, kMaxLength + 1> top_bits;
  BitModel is_negative;
};

template <bool kIsWriter>
class ArithmeticCoder {
 public:
  static constexpr bool kWrites = kIsWriter;

  ArithmeticCoder()
    requires kWrites
  = default;
  // Zeros follow the bytes.
  explicit ArithmeticCoder(std::string_view bytes)
    requires(!kWrites)
      : unread_(bytes) {
    for (int i = 0; i < 4; ++i) read_byte();
  }

  bool bit(BitModel& model, bool value) {
    const uint32_t middle =
        low_ + static_cast<uint32_t>(uint64_t{high_ - low_} * model.chance >> 16);
    if constexpr (!kWrites) value = window_ <= middle;
    (value ? high_ : low_) = value ? middle : middle + 1;
    model.learn(value);
    for (; (low_ ^ high_) >> 24 == 0; low_ <<= 8, high_ = high_ << 8 | 0xFF) {
      if constexpr (kWrites) {
        written_ += static_cast<char>(low_ >> 24);
      } else {
        read_byte();
      }
    }
    return value;
  }

  // From 0 to 2^30 - 1.
  int32_t count(NumberModel& model, int32_t value) {
    const auto own_length = static_cast<int>(std::bit_width(static_cast<uint32_t>(value)));
    int length = 0;
    while (length < NumberModel::kMaxLength && bit(model.is_longer[length], length < own_length))
      ++length;
    int32_t number = length > 0 ? 1 : 0;
    for (int place = length - 2; place >= 0; --place) {
      BitModel even;
      BitModel& own = number < 4 ? model.top_bits[length][number] : even;
      number = 2 * number + (bit(own, (value >> place & 1) != 0) ? 1 : 0);
    }
    return number;
  }

  int32_t number(NumberModel& model, int32_t value) {
    const int32_t size = count(model, std::abs(value));
    return size != 0 && bit(model.is_negative, value < 0) ? -size : size;
  }

  std::string finish()
    requires kWrites
  {
    return written_ + static_cast<char>((low_ >> 24) + 1);
  }

 private:
  void read_byte() {
    window_ = window_ << 8 | (unread_.empty() ? 0 : static_cast<uint8_t>(unread_[0]));
    unread_.remove_prefix(unread_.empty() ? 0 : 1);
  }

  uint32_t low_ = 0;
  uint32_t high_ = UINT32_MAX;
  uint32_t window_ = 0;
  std::string written_;
  std::string_view unread_;
};

}  // namespace spectrail
