#include "server/audio/decode/channel_order.h"

#include <algorithm>
#include <map>
#include <numeric>

#include "server/audio/decode/bytes.h"
#include "server/audio/decode/payload.h"

namespace spectrail::audio {
namespace {

// Core Audio's labels, which count the speakers in WAV's order. A lone pair of surrounds is the
// back.
enum Speaker : uint8_t { kL = 1, kR, kC, kLfe, kBackL, kBackR, kLc, kRc, kBackC, kSideL, kSideR };
constexpr int64_t kLastSpeaker = 18;

using Speakers = std::vector<int64_t>;

// By the upper half of a layout's tag. Those that have WAV's order are left out, and so is the 7.1
// of 128, under which FFmpeg writes WAV's order.
Speakers speakers_of_layout(int64_t layout) {
  static const std::map<int64_t, Speakers> kLayouts{
      {109, {kL, kR, kBackL, kBackR, kC}},
      {110, {kL, kR, kBackL, kBackR, kC, kBackC}},
      {111, {kL, kR, kBackL, kBackR, kC, kBackC, kSideL, kSideR}},
      {114, {kC, kL, kR}},
      {116, {kC, kL, kR, kBackC}},
      {118, {kL, kR, kBackL, kBackR, kC}},
      {119, {kL, kC, kR, kBackL, kBackR}},
      {120, {kC, kL, kR, kBackL, kBackR}},
      {122, {kL, kR, kBackL, kBackR, kC, kLfe}},
      {123, {kL, kC, kR, kBackL, kBackR, kLfe}},
      {124, {kC, kL, kR, kBackL, kBackR, kLfe}},
      {127, {kC, kLc, kRc, kL, kR, kBackL, kBackR, kLfe}},
      {129, {kL, kR, kBackL, kBackR, kC, kLfe, kLc, kRc}},
      {138, {kL, kR, kBackL, kBackR, kLfe}},
      {139, {kL, kR, kBackL, kBackR, kC, kBackC}},
      {140, {kL, kR, kSideL, kSideR, kC, kBackL, kBackR}},
      {141, {kC, kL, kR, kBackL, kBackR, kBackC}},
      {142, {kC, kL, kR, kBackL, kBackR, kBackC, kLfe}},
      {143, {kC, kL, kR, kSideL, kSideR, kBackL, kBackR}},
      {144, {kC, kL, kR, kSideL, kSideR, kBackL, kBackR, kBackC}},
      {148, {kL, kR, kBackL, kBackR, kC, kLc, kRc}},
      {150, {kL, kC, kR}},
      {151, {kL, kC, kR, kBackC}},
      {152, {kL, kC, kR, kLfe}},
      {153, {kL, kR, kBackC, kLfe}},
      {154, {kL, kC, kR, kBackC, kLfe}}};
  const auto found = kLayouts.find(layout);
  return found != kLayouts.end() ? found->second : Speakers{};
}

// The chunk has a tag, a bitmap and a count. With a tag of 0, that many descriptions follow.
Speakers read_speakers(const Spool& chunk, int channel_count) {
  constexpr int64_t kHeaderBytes = 12;
  constexpr int64_t kDescriptionBytes = 20;
  const auto field = [&](int64_t at) { return big_endian(bytes_at(chunk, at, 4)); };
  if (field(0) != 0) return speakers_of_layout(field(0) >> 16);
  Speakers speakers(field(8) == channel_count ? channel_count : 0);
  for (int64_t i = 0; i < std::ssize(speakers); ++i)
    speakers[i] = field(kHeaderBytes + i * kDescriptionBytes);
  return speakers;
}

}  // namespace

std::vector<int> find_channel_order(const Spool& file, int channel_count) {
  const std::string magic = bytes_at(file, 0, 4);
  if (magic != "FORM" && magic != "caff") return {};
  const std::optional<Slice> chunk = find_chunk(file, magic == "FORM" ? "CHAN" : "chan");
  if (!chunk) return {};
  const Speakers speakers = read_speakers(*chunk, channel_count);
  const auto is_known = [](int64_t speaker) { return speaker >= kL && speaker <= kLastSpeaker; };
  if (std::ssize(speakers) != channel_count || !std::ranges::all_of(speakers, is_known) ||
      std::ranges::is_sorted(speakers))
    return {};
  std::vector<int> order(channel_count);
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](int channel) { return speakers[channel]; });
  return order;
}

}  // namespace spectrail::audio
