#include "server/audio/decode/damage.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <vector>

namespace spectrail::audio {
namespace {

constexpr size_t kMaxEntries = 1000;
constexpr size_t kMaxNamedEntries = 3;

}  // namespace

Damage junk_bytes(int64_t byte_count) {
  return {kIsDamaged, fmt::format("{} bytes are no sound, and were passed over", byte_count)};
}

Damage filled_gap(double seconds) {
  return {kHasGap, fmt::format("{:.3f} s are missing, and silence stands for them", seconds)};
}

std::optional<Damage> cut_short(int64_t held_count, int64_t promised_count, std::string_view unit) {
  if (held_count >= promised_count) return std::nullopt;
  return Damage{kIsCutShort,
                fmt::format("it holds {} of the {} {} that its header promises", held_count,
                            promised_count, unit),
                Damage::kAllThatFollow};
}

void DamageLog::add(int64_t sample, const std::optional<Damage>& damage) {
  if (!damage) return;
  Damage& entry = entries_.try_emplace({sample, damage->kind}, *damage).first->second;
  entry.sample_count = std::max(entry.sample_count, damage->sample_count);
  if (entries_.size() <= kMaxEntries) return;
  entries_.erase(std::prev(entries_.end()));
  entries_.rbegin()->second.sample_count = Damage::kAllThatFollow;
}

void DamageLog::add(const DamageLog& other, int64_t shift, double scale) {
  const auto scaled = [=](int64_t count) {
    return std::llround(
        std::min<double>(static_cast<double>(count) * scale, Damage::kAllThatFollow));
  };
  for (auto [key, damage] : other.entries_) {
    damage.sample_count = std::max<int64_t>(1, scaled(damage.sample_count));
    add(shift + scaled(key.first), damage);
  }
}

DamageLog DamageLog::within(int64_t first_sample, int64_t end_sample) const {
  DamageLog some;
  for (const auto& [key, damage] : entries_) {
    if (key.first < end_sample && key.first + damage.sample_count > first_sample)
      some.add(key.first, damage);
  }
  return some;
}

std::optional<std::string> DamageLog::warning() const {
  if (entries_.empty()) return std::nullopt;
  std::vector<std::string> texts;
  for (const auto& [key, damage] : entries_) {
    if (texts.size() == kMaxNamedEntries) {
      texts.push_back(fmt::format("and {}{} more",
                                  entries_.size() == kMaxEntries ? "at least " : "",
                                  entries_.size() - kMaxNamedEntries));
      break;
    }
    texts.push_back(damage.kind.empty()
                        ? damage.detail
                        : fmt::format("{} near sample {}{}{}", damage.kind, key.first,
                                      damage.detail.empty() ? "" : ": ", damage.detail));
  }
  return fmt::to_string(fmt::join(texts, "; "));
}

}  // namespace spectrail::audio
