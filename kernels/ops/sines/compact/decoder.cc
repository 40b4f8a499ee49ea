#include "kernels/ops/sines/compact/decoder.h"

#include <algorithm>

#include "kernels/design/dft.h"
#include "kernels/formulas/maps/tracks.h"
#include "kernels/support/error.h"

namespace spectrail {
namespace {

// The arrays that follow those of the partials.
enum LaterArray : uint8_t {
  kNoiseArray = kPartialFields,
  kTransientnessArray,
  kGateArray,
  kTransientsArray
};

// Calls take(frame, knot, the kind of its breakpoint) for each frame that sounds.
template <class Take>
void follow_breakpoints(const Quantizer& quantizer, const float* column, Take take) {
  Point last;
  for (int frame = 0, last_frame = 0; frame < kPacketFrames; ++frame) {
    const auto own = load<Breakpoint>(column + frame * kWordsOf<Breakpoint>);
    if (own.kind == Breakpoint::kNone) continue;
    const int span = own.kind == Breakpoint::kNext ? frame - last_frame : 0;
    const Point point = quantizer.restore(span > 0 ? last : Point(), span, own);
    const Bridge bridge(span > 0 ? last : point, point, std::max(span, 1) * quantizer.hop_s);
    for (int i = 1; i < span; ++i)
      take(last_frame + i, bridge.at(static_cast<double>(i) / span), Breakpoint::kNone);
    take(frame, bridge.at(1), own.kind);
    last = point;
    last_frame = frame;
  }
}

}  // namespace

CompactDecoder::CompactDecoder(const SinesModel& model)
    : model_(model),
      layout_(model),
      coder_(model),
      samples_left_(model.sample_count.value_or(0)),
      track_counts_(model.channels.count),
      last_tracks_(int64_t{model.channels.count} * model.slot_count) {
  require(model.sample_count.has_value(), "a compact model needs its length");
  frames_left_ = samples_left_ > 0 ? samples_left_ / model.hop + 1 : 0;
}

void CompactDecoder::add(std::string_view code) {
  code_.erase(0, code_.size() - unread_.size()).append(code);
  unread_ = code_;
}

CompactDecoder::Arrays CompactDecoder::take() {
  require(frames_left_ > 0 || unread_.empty(), "the compact model's code goes on past its length");
  const int64_t channels = model_.channels.count;
  rows_.resize(channels * layout_.width());
  if (!coder_.read(unread_, rows_)) return {};
  const std::vector<SinesField> fields = fields_of(model_);
  Arrays arrays;
  for (const SinesField& field : fields)
    arrays.emplace_back(kPacketFrames * channels * field.block_floats(model_.hop));
  for (int channel = 0; channel < channels; ++channel) expand_channel(channel, arrays);
  const int64_t frames = std::min<int64_t>(frames_left_, kPacketFrames);
  const int64_t samples = std::min(samples_left_, int64_t{kPacketFrames} * model_.hop);
  for (size_t i = 0; i < fields.size(); ++i)
    arrays[i].resize(channels *
                     (fields[i].is_sound ? samples : frames * fields[i].block_floats(model_.hop)));
  frames_left_ -= frames;
  samples_left_ -= samples;
  return arrays;
}

void CompactDecoder::require_end() const {
  require(frames_left_ == 0, "the compact model's code ends {} frames before its length",
          frames_left_);
}

void CompactDecoder::expand_channel(int channel, Arrays& arrays) {
  const int64_t channels = model_.channels.count;
  const float* const row = &rows_[channel * layout_.width()];
  for (int slot = 0; slot < layout_.slots; ++slot) expand_partials(row, slot, channel, arrays);
  for (int band = 0; band < layout_.bands; ++band) {
    const Destination noise{&arrays[kNoiseArray][channel * layout_.bands + band],
                            channels * layout_.bands};
    follow_breakpoints(
        {row[0], model_.hop_s(), true}, row + PacketLayout::column(layout_.slots + band),
        [&](int frame, const Knot& knot, uint32_t /*kind*/) { noise[frame] = knot.amplitude; });
  }
  if (!model_.has_transients()) return;
  for (int frame = 0; frame < kPacketFrames; ++frame) {
    arrays[kTransientnessArray][frame * channels + channel] = row[layout_.transientness() + frame];
    arrays[kGateArray][frame * channels + channel] = row[layout_.gate() + frame];
  }
  expand_transients(row, {&arrays[kTransientsArray][channel], channels});
}

void CompactDecoder::expand_partials(const float* row, int slot, int channel, Arrays& arrays) {
  const int64_t column = int64_t{channel} * layout_.slots + slot;
  const int64_t width = std::ssize(last_tracks_);
  float track = last_tracks_[column];
  follow_breakpoints({row[0], model_.hop_s(), false}, row + PacketLayout::column(slot),
                     [&](int frame, const Knot& knot, uint32_t kind) {
                       if (kind == Breakpoint::kStart || track == 0) {
                         track_counts_[channel] =
                             track_counts_[channel] % maps::NumberTracks::kLastNumber + 1;
                         track = static_cast<float>(track_counts_[channel]);
                       }
                       const int64_t at = frame * width + column;
                       arrays[kTrack][at] = track;
                       arrays[kFrequency][at] = knot.frequency_hz;
                       arrays[kAmplitude][at] = knot.amplitude;
                       arrays[kPhase][at] = knot.phase;
                     });
  last_tracks_[column] = arrays[kTrack][(kPacketFrames - 1) * width + column];
}

void CompactDecoder::expand_transients(const float* row, Destination samples) const {
  static const auto window = [] {
    std::array<double, size_t{2} * kMdctSize> made{};
    for (int n = 0; double& value : made) value = mdct_window(n++) * 4 * kMdctSize;
    return made;
  }();
  const int sample_count = kPacketFrames * model_.hop;
  for (int frame = 0; frame < layout_.mdct_frames; ++frame) {
    const float* const steps = row + layout_.mdct(frame);
    if (std::all_of(steps, steps + kMdctBands, [](float step) { return step == 0; })) continue;
    Spectrum bins(size_t{4} * kMdctSize);
    for (int b = 0; b < kMdctBands; ++b) {
      for (int k = mdct_band_edge(b); k < mdct_band_edge(b + 1); ++k) {
        const Bin bin =
            from_polar(steps[kMdctBands + k] * mdct_step(steps[b]), mdct_start_cycles(k));
        bins[2 * k + 1] = {bin.re, bin.im};
      }
    }
    const Spectrum wave = inverse_dft(std::move(bins));
    const int first = (frame - 1) * kMdctSize;
    for (int n = std::max(0, -first); n < std::min(2 * kMdctSize, sample_count - first); ++n)
      samples[first + n] += static_cast<float>(window[n] * wave[n].real());
  }
}

}  // namespace spectrail
