#include "kernels/ops/sines/compact/encoder.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "kernels/design/decibels.h"
#include "kernels/formulas/maps/all.h"
#include "kernels/ops/flow/outlets.h"
#include "kernels/ops/sines/blocks.h"
#include "kernels/ops/sines/compact/packets.h"

namespace spectrail {
namespace {

// These count from the error of the loudest partial.
constexpr double kFloorDb = -44;
constexpr double kMaskedDb = -22;
constexpr double kNoiseErrorDb = 8;
constexpr float kLeastNoiseError = 0.08F;  // that its steps allow
// A loud sound is forgotten this quickly.
constexpr double kDecayDbPerS = 3;

// A packet takes the first of these at which the file stays within a tenth of 16-bit PCM.
constexpr std::array kUsualSnrsDb{23.0, 20.0, 17.5};
constexpr double kBytesPerSample = 0.2;
// What an .npz adds to the code, and the share of the first packets that goes to it.
constexpr double kFileBytes = 3000;
constexpr double kFileShare = 0.18;

struct MdctKey {
  bool operator==(const MdctKey&) const = default;

  static SpectralPlan plan() {
    SpectralPlan made{
        .framing = {4 * kMdctSize, 2 * kMdctSize, kMdctSize, Padding::kNone, Alignment::kStart}};
    made.row_floats[kStft] = 2 * made.framing.bin_count();
    for (int n = 0; n < 2 * kMdctSize; ++n)
      made.window.push_back(static_cast<float>(mdct_window(n)));
    return made;
  }
};

// What a packet takes of one channel's transients, which is the same at every precision.
struct TransientRows {
  RingBuffer* transientness;
  RingBuffer* gate;
  RingBuffer* spectra;  // of the MDCT's frames
};

TransientRows gather_transients(Flow& flow, const SinesModel& model, RingBuffer& blocks) {
  const BlockLayout layout(model);
  const auto field = [&](std::string_view name) {
    return &concatenate(flow, count_of(blocks, layout.width()), {layout.tap(blocks, name)});
  };
  const Count packets = count_covering(blocks, kPacketFrames * layout.width());
  const int64_t count = PacketLayout(model).mdct_frames - 1;
  const Count frames{
      &blocks, [=](int64_t size) { return size > 0 ? packets.of_size(size) * count + 1 : 0; }};
  return {
      field("transientness"), field("gate"),
      &flow.compute(frames, {rows_of(*field("transients"), kMdctSize, 1)}, stage_of(MdctKey{}))};
}

// The nodes of one channel, at one precision.
class Encoder {
 public:
  Encoder(Flow& flow, const SinesModel& model, RingBuffer& blocks, double snr_db)
      : flow_(flow),
        model_(model),
        blocks_(blocks),
        layout_(model),
        snr_db_(snr_db),
        fields_{layout_.width(),         model.slot_count,       model.noise_band_count(),
                layout_.offset("noise"), layout_.offset("gate"), layout_.offset("transients")},
        rule_{static_cast<float>(from_decibels(snr_db) * maps::ErrorRule::kErrorSteps),
              under_error(kFloorDb)},
        packets_(count_covering(blocks, kPacketFrames * layout_.width())),
        units_(choose_units()) {}

  // The parts of a packet's row, as PacketLayout has them.
  void add_parts(const TransientRows* transients, std::vector<Tap>& taps) {
    taps.push_back(rows_of(units_, 1));
    taps.push_back(choose_breakpoints());
    if (transients == nullptr) return;
    taps.push_back(rows_of(*transients->transientness, kPacketFrames));
    taps.push_back(rows_of(*transients->gate, kPacketFrames));
    taps.push_back(quantize_transients(*transients->spectra));
  }

 private:
  float under_error(double db) const { return static_cast<float>(from_decibels(db - snr_db_)); }

  // `length` floats for each packet, of which each has `rows`.
  static Tap per_packet(RingBuffer& buffer, int64_t rows, int64_t length, int64_t back = 0) {
    return {&buffer, back + length, [=](int64_t row) { return row / rows * length - back; }};
  }

  RingBuffer& choose_units() {
    const auto decay =
        static_cast<float>(from_decibels(-kDecayDbPerS * kPacketFrames * model_.hop_s()));
    return flow_.map(packets_, {rows_of(blocks_, kPacketFrames * layout_.width())}, 1,
                     maps::ChooseUnit{fields_, rule_, decay}, {.carry_floats = 1});
  }

  Tap choose_breakpoints() {
    const int64_t width = layout_.width();
    const maps::AllowErrors allow{fields_, rule_,
                                  std::max(under_error(kNoiseErrorDb), kLeastNoiseError),
                                  -std::log(under_error(kMaskedDb))};
    RingBuffer& errors =
        flow_.map(packets_ * kPacketFrames,
                  {rows_of(blocks_, width, 1, 1), per_packet(units_, kPacketFrames, 1)},
                  allow.row_floats(), allow);
    const int64_t columns = fields_.slots + fields_.bands;
    constexpr int64_t kColumnWords = kPacketFrames * kWordsOf<Breakpoint>;
    RingBuffer& breakpoints = flow_.map(
        packets_ * columns,
        {per_packet(blocks_, columns, kPacketFrames * width, width),
         per_packet(errors, columns, kPacketFrames * allow.row_floats()),
         per_packet(units_, columns, 1)},
        kColumnWords, maps::ChooseBreakpoints{fields_, allow.row_floats(), model_.hop_s()});
    return rows_of(breakpoints, columns * kColumnWords);
  }

  Tap quantize_transients(RingBuffer& spectra) {
    constexpr int64_t kSpectrumFloats = 4 * kMdctSize + 2;
    const int64_t count = PacketLayout(model_).mdct_frames - 1;
    const maps::QuantizeMdct quantize{rule_, count};
    const Tap unit{&units_, 1, [=](int64_t frame) { return quantize.packet_of(frame); }};
    RingBuffer& steps =
        flow_.map(count_of(spectra, kSpectrumFloats), {rows_of(spectra, kSpectrumFloats), unit},
                  kMdctFrameFloats, quantize);
    return columns_of(steps, count * kMdctFrameFloats, 0, (count + 1) * kMdctFrameFloats);
  }

  Flow& flow_;
  const SinesModel& model_;
  RingBuffer& blocks_;
  BlockLayout layout_;
  double snr_db_;
  maps::CompactFields fields_;
  maps::ErrorRule rule_;
  Count packets_;
  RingBuffer& units_;
};

// Gets each packet at every precision, and writes the finest that the model has room for.
class PacketWriter {
 public:
  PacketWriter(Flow& flow, const SinesModel& model)
      : array_(declare(flow, {model.array_name("code"), DataType::kInt32})),
        results_(&flow.parts.results),
        samples_(&flow.input),
        packet_samples_(int64_t{kPacketFrames} * model.hop),
        channel_count_(model.channels.count),
        width_(channel_count_ * PacketLayout(model).width()),
        coder_(model) {}

  void write(std::span<float> choices) {
    sample_count_ = std::min(sample_count_ + packet_samples_, samples_->size());
    const double bytes = kBytesPerSample * static_cast<double>(sample_count_ * channel_count_);
    const double room = bytes - std::min(kFileBytes, kFileShare * bytes) -
                        static_cast<double>(word_count_ * kFloatBytes);
    for (;; choices = choices.subspan(width_)) {
      PacketCoder trial = coder_;
      const std::string packet = trial.write(choices.first(width_));
      if (static_cast<double>(packet.size()) > room && std::ssize(choices) > width_) continue;
      coder_ = trial;
      return add_blocks(packet);
    }
  }

 private:
  void add_blocks(std::string_view packet) {
    for (size_t first = 0; first < packet.size(); first += kMaxBlockBytes) {
      const auto bytes = std::as_bytes(std::span(packet.substr(first, kMaxBlockBytes)));
      results_->blocks.push_back({array_, word_count_, {}, {bytes.begin(), bytes.end()}});
      word_count_ += results_->blocks.back().row_count();
    }
  }

  ArrayInfo array_;
  Results* results_;
  const RingBuffer* samples_;
  int64_t packet_samples_;
  int64_t channel_count_;
  int64_t width_;
  PacketCoder coder_;
  int64_t sample_count_ = 0;
  int64_t word_count_ = 0;
};

}  // namespace

void emit_compact(Flow& flow, const SinesModel& model, const Sound& blocks,
                  std::optional<double> snr_db) {
  require(!flow.parts.divert_array, option::partial::kCompact,
          "a compact model is made on the host");
  const std::span<const double> snrs_db =
      snr_db ? std::span<const double>(&*snr_db, 1) : kUsualSnrsDb;
  std::vector<TransientRows> transients;
  if (model.has_transients()) {
    for (RingBuffer* const channel : blocks)
      transients.push_back(gather_transients(flow, model, *channel));
  }
  std::vector<Tap> taps;
  for (const double own_db : snrs_db) {
    for (size_t c = 0; c < blocks.size(); ++c)
      Encoder(flow, model, *blocks[c], own_db)
          .add_parts(transients.empty() ? nullptr : &transients[c], taps);
  }
  const int64_t width = std::ssize(snrs_db) * std::ssize(blocks) * PacketLayout(model).width();
  collect_blocks(flow, concatenate(flow, count_of(*taps[0].buffer, 1), taps), width,
                 [width, writer = PacketWriter(flow, model)](Block&& rows) mutable {
                   for (int64_t at = 0; at < std::ssize(rows.values); at += width)
                     writer.write(std::span(rows.values).subspan(at, width));
                 });
}

}  // namespace spectrail
