#include "kernels/ops/sines/compact/packets.h"

#include <algorithm>
#include <cmath>

#include "kernels/support/error.h"

namespace spectrail {
namespace {

// FNV-1a's.
constexpr uint32_t kHashStart = 2166136261;
constexpr uint32_t kHashFactor = 16777619;

struct PacketHead {
  uint32_t word_count;  // that follow
  uint32_t checksum;
};

int size_of(int value) {
  return std::min(static_cast<int>(std::bit_width(static_cast<unsigned>(std::abs(value)))),
                  kSizes - 1);
}

int32_t require_between(int64_t value, int64_t min, int64_t max) {
  require(value >= min && value <= max,
          "a packet of the compact model holds values that cannot be");
  return static_cast<int32_t>(value);
}

// `last` is the breakpoint that it goes on from, or else zeros.
template <class Coder>
void code_values(Coder& coder, ColumnModels& models, const Breakpoint& last, int span,
                 bool is_noise, Breakpoint& own) {
  const bool starts = own.kind != Breakpoint::kNext;
  const auto before = static_cast<int>(last.level);
  NumberModel& of_level = starts ? models.first_level[own.kind == Breakpoint::kStart ? 0 : 1]
                                 : models.level[size_of(span)][size_of(before / 2)];
  const int rise = coder.number(of_level, static_cast<int>(own.level) - before);
  own.level = require_between(int64_t{before} + rise, 1, Breakpoint::kMaxSteps);
  if (is_noise) return;
  const int loudness = size_of(static_cast<int>(own.level) / 2);
  own.frequency = coder.number(
      starts ? models.first_frequency[loudness] : models.frequency[size_of(span)][loudness],
      own.frequency);
  own.phase =
      require_between(coder.number(models.phase[starts ? 0 : size_of(span)][loudness], own.phase),
                      -Breakpoint::kMaxSteps, Breakpoint::kMaxSteps);
}

template <class Coder>
void code_column(Coder& coder, ColumnModels& models, bool is_noise, float* words) {
  const auto at = [&](int frame) {
    return frame < kPacketFrames ? load<Breakpoint>(words + frame * kWordsOf<Breakpoint>)
                                 : Breakpoint{};
  };
  Breakpoint last{};
  for (int frame = -1, span = 0; frame + 1 < kPacketFrames;) {
    int next = frame + 1;
    while (Coder::kWrites && next < kPacketFrames && at(next).kind == Breakpoint::kNone) ++next;
    Breakpoint own = at(next);
    BitModel& of_going_on =
        models.goes_on[size_of(span)][size_of(static_cast<int>(last.level) / 2)];
    const bool goes_on = frame >= 0 && coder.bit(of_going_on, own.kind == Breakpoint::kNext);
    if (!goes_on && !coder.bit(models.starts, own.kind != Breakpoint::kNone)) return;
    const int distance = coder.count(
        goes_on ? models.span[size_of(span)] : models.pause[frame < 0 ? 0 : 1], next - frame);
    frame = require_between(int64_t{frame} + distance, frame + 1, kPacketFrames - 1);
    span = goes_on ? distance : 0;
    const bool resumes =
        frame == 0 && coder.bit(models.resumes, own.kind == Breakpoint::kResumption);
    own.kind = goes_on ? Breakpoint::kNext : resumes ? Breakpoint::kResumption : Breakpoint::kStart;
    code_values(coder, models, goes_on ? last : Breakpoint{}, span, is_noise, own);
    store(words + frame * kWordsOf<Breakpoint>, own);
    last = own;
  }
}

// Of values from 0 to 1.
template <class Coder>
void code_curve(Coder& coder, BySize<NumberModel>& models, float steps, float* values) {
  for (int frame = 0, level = 0, rise = 0; frame < kPacketFrames; ++frame) {
    const int context =
        rise == 0 ? std::min(level, 1) : (rise > 0 ? 2 : 3) + (std::abs(rise) > 1 ? 2 : 0);
    const auto own = static_cast<int>(std::lround(std::clamp(values[frame], 0.0F, 1.0F) * steps));
    rise = coder.number(models[context], own - level);
    level = require_between(int64_t{level} + rise, 0, static_cast<int>(steps));
    values[frame] = static_cast<float>(level) / steps;
  }
}

// Returns whether it has values.
template <class Coder>
bool code_mdct(Coder& coder, MdctModels& models, bool follows_values, float* frame) {
  const bool has_values =
      std::any_of(frame, frame + kMdctBands, [](float step) { return step != 0; });
  if (!coder.bit(models.has_values[follows_values ? 1 : 0], has_values)) return false;
  float* const values = frame + kMdctBands;
  for (int b = 0, step = 0; b < kMdctBands; ++b) {
    if (!coder.bit(models.has_band[b][b > 0 && frame[b - 1] != 0 ? 1 : 0], frame[b] != 0)) continue;
    const int rise =
        coder.number(models.step[step == 0 ? 0 : 1], static_cast<int>(frame[b]) - step);
    step = require_between(int64_t{step} + rise, 1, kMaxMdctStepNumber);
    frame[b] = static_cast<float>(step);
    for (int k = mdct_band_edge(b); k < mdct_band_edge(b + 1); ++k) {
      float near = 0;
      for (int i = std::max(0, k - 4); i < k; ++i) near += std::min(std::abs(values[i]), 32.0F);
      NumberModel& model = models.value[b < 4 ? 0 : 1][size_of(static_cast<int>(near))];
      values[k] = static_cast<float>(coder.number(model, static_cast<int32_t>(values[k])));
    }
  }
  return true;
}

}  // namespace

PacketCoder::PacketCoder(const SinesModel& model) : layout_(model), seed_(kHashStart) {
  for (const int size : {layout_.slots, layout_.bands, layout_.mdct_frames, model.channels.count})
    seed_ = (seed_ ^ size) * kHashFactor;
}

// The packet's place and the model's shape count too, since the code means nothing without them.
uint32_t PacketCoder::checksum(std::string_view bytes) const {
  uint32_t hash = seed_ + static_cast<uint32_t>(packet_count_);
  for (const char byte : bytes) hash = (hash ^ static_cast<uint8_t>(byte)) * kHashFactor;
  return hash;
}

template <class Coder>
void PacketCoder::code_rows(Coder& coder, std::span<float> rows) {
  for (float* row = rows.data(); row != rows.data() + rows.size(); row += layout_.width()) {
    // The bits of a float, in halves.
    const auto bits = std::bit_cast<int32_t>(row[0]);
    const int32_t high = require_between(coder.count(models_.unit, bits >> 16), 0, 0x7F7F);
    const int32_t low = require_between(coder.count(models_.unit, bits & 0xFFFF), 0, 0xFFFF);
    row[0] = std::bit_cast<float>(high << 16 | low);
    for (int i = 0; i < layout_.slots + layout_.bands; ++i) {
      const bool is_noise = i >= layout_.slots;
      code_column(coder, is_noise ? models_.noise : models_.partials, is_noise,
                  row + PacketLayout::column(i));
    }
    if (layout_.mdct_frames == 0) continue;
    code_curve(coder, models_.transientness, kTransientnessSteps, row + layout_.transientness());
    code_curve(coder, models_.gate, kGateSteps, row + layout_.gate());
    bool has_values = false;
    for (int frame = 0; frame < layout_.mdct_frames; ++frame)
      has_values = code_mdct(coder, models_.mdct, has_values, row + layout_.mdct(frame));
  }
}

std::string PacketCoder::write(std::span<float> rows) {
  ArithmeticCoder<true> coder;
  code_rows(coder, rows);
  std::string bytes = coder.finish();
  bytes.resize((bytes.size() + 3) / 4 * 4);
  const auto head = std::bit_cast<std::array<char, sizeof(PacketHead)>>(
      PacketHead{static_cast<uint32_t>(bytes.size() / 4), checksum(bytes)});
  ++packet_count_;
  return bytes.insert(0, head.data(), head.size());
}

bool PacketCoder::read(std::string_view& code, std::span<float> rows) {
  PacketHead head{};
  if (code.size() < sizeof head) return false;
  std::memcpy(&head, code.data(), sizeof head);
  const auto require_whole = [&](bool condition) {
    require(condition, "packet {} of the compact model is damaged, or is another model's",
            packet_count_);
  };
  require_whole(head.word_count <= 2 * rows.size());
  const std::string_view bytes = code.substr(sizeof head, size_t{4} * head.word_count);
  if (bytes.size() / 4 < head.word_count) return false;
  require_whole(head.checksum == checksum(bytes));
  std::ranges::fill(rows, 0);
  ArithmeticCoder<false> coder(bytes);
  code_rows(coder, rows);
  code.remove_prefix(sizeof head + bytes.size());
  ++packet_count_;
  return true;
}

}  // namespace spectrail
