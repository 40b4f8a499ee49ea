// What is wrong with a file that still gives sound.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <utility>

namespace spectrail::audio {

inline constexpr std::string_view kIsDamaged = "the file is damaged";
inline constexpr std::string_view kIsCutShort = "the file is cut short";
inline constexpr std::string_view kIsDamagedOrCut = "the file is damaged or cut short";
inline constexpr std::string_view kHasGap = "the sound has a gap";

struct Damage {
  // For what may have moved all later sound in time.
  static constexpr int64_t kAllThatFollow = int64_t{1} << 60;

  std::string_view kind;  // a constant such as those above, or empty if the detail says it all
  std::string detail;
  int64_t sample_count = 1;  // that it concerns
};

Damage junk_bytes(int64_t byte_count);
Damage filled_gap(double seconds);

// Nothing unless less came than the header promised.
std::optional<Damage> cut_short(int64_t held_count, int64_t promised_count,
                                std::string_view unit = "samples");

// By place, so that a segment hears only of its own, and what is met twice counts once.
class DamageLog {
 public:
  void add(int64_t sample, const std::optional<Damage>& damage);
  // The other's sample n is this one's `shift` + n * `scale`.
  void add(const DamageLog& other, int64_t shift = 0, double scale = 1);

  DamageLog within(int64_t first_sample, int64_t end_sample) const;

  // Names the first few.
  std::optional<std::string> warning() const;

 private:
  std::map<std::pair<int64_t, std::string_view>, Damage> entries_;
};

}  // namespace spectrail::audio
