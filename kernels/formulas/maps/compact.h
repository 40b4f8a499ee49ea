// The maps that choose what a compact model keeps.
#pragma once

#include "kernels/formulas/compact.h"

namespace spectrail::maps {

// Where the fields lie in a model's blocks. -1 for those that it lacks.
struct CompactFields {
  int64_t width;
  int slots;  // the tracks start the block, and their frequencies, amplitudes and phases follow
  int bands;
  int64_t noise;
  int64_t gate;
  int64_t transients;  // they end it
};

// How large an error may be, from a packet's unit of amplitude.
struct ErrorRule {
  float top_level;    // of the loudest sound
  float floor_share;  // of that sound's amplitude: no error need be less

  SPECTRAIL_HOST_DEVICE float top_units() const {
    return fast_exp(fast_log(top_level) / float{Quantizer::kLevelPower});
  }
  SPECTRAIL_HOST_DEVICE float floor(float unit) const { return unit * top_units() * floor_share; }

  SPECTRAIL_HOST_DEVICE static float of(float amplitude, float unit) {
    const float log_units = fast_log(larger(amplitude / unit, 1.0F));
    return unit * kErrorSteps * fast_exp(log_units * (1 - float{Quantizer::kLevelPower}));
  }

  static constexpr float kErrorSteps =
      2.5F;  // a partial's error times its level, over its amplitude
};

// A packet's unit. It follows the loudest sound, which the carry holds and slowly forgets.
struct ChooseUnit {
  CompactFields fields;
  ErrorRule rule;
  float decay;

  template <class Lanes>
  SPECTRAIL_HOST_DEVICE void scan(const Row& row, float* carry, float* unit, Lanes lanes) const {
    // Positive floats are in the order of their bits, whose maximum vectorises.
    int32_t top = 0;
    const auto take = [&](const float* values, int64_t count, float weight) {
      lanes.each(count, [&](int i) {
        top = larger(top, same_bits_as<int32_t>(weight * fabsf(values[i])));
      });
    };
    for (int frame = 0; frame < kPacketFrames; ++frame) {
      const float* const block = row[0] + frame * fields.width;
      take(block + int64_t{kAmplitude} * fields.slots, fields.slots, 1);
      take(block + fields.noise, fields.bands, 1);
      if (fields.transients >= 0)
        take(block + fields.transients, fields.width - fields.transients, 0.25F);
    }
    top = lanes.max(top);
    if (lanes.index() != 0) return;
    *carry = larger(larger(same_bits_as<float>(top), *carry * decay), 1e-5F);
    *unit = *carry / rule.top_units();
  }
};

// The error that each partial and each band of noise may have, and then scratch. The taps are three
// blocks around the frame, and the unit. What is masked, or muted by the gate, may err the more.
struct AllowErrors {
  CompactFields fields;
  ErrorRule rule;
  float noise_share;
  float mask_nepers;  // how far under a masker's spread an error stays

  SPECTRAIL_HOST_DEVICE int64_t row_floats() const { return 3 * fields.slots + fields.bands; }

  template <class Lanes>
  SPECTRAIL_HOST_DEVICE void operator()(const Row& row, float* errors, Lanes lanes) const {
    const int slots = fields.slots;
    const float* const block = row[0] + fields.width;
    const float* const amplitudes = block + int64_t{kAmplitude} * slots;
    const float unit = *row.at(1, row.index / kPacketFrames);
    const float floor = rule.floor(unit);
    float* const barks = errors + slots + fields.bands;
    float* const nepers = barks + slots;
    lanes.each(slots, [&, hz = block + int64_t{kFrequency} * slots](int i) {
      barks[i] = 26.81F * hz[i] / (1960 + hz[i]);
      nepers[i] = fast_log(amplitudes[i] + kTiny);
      errors[i] = -80;
    });
    lanes.sync();
    for (int masker = 0; masker < slots; ++masker) {
      if (amplitudes[masker] == 0) continue;
      lanes.each(slots, [&, bark = barks[masker], own = nepers[masker] - mask_nepers](int i) {
        const float above = barks[i] - bark;  // it falls by 15 dB a Bark upwards, and 27 downwards
        errors[i] = larger(errors[i], own - larger(1.73F * above, -3.11F * above));
      });
    }
    const float heard = larger(1 - gate_around(block), 1e-3F);
    lanes.each(slots, [&](int i) {
      errors[i] =
          larger(larger(ErrorRule::of(amplitudes[i], unit), floor), fast_exp(errors[i])) / heard;
    });
    lanes.each(fields.bands, [&, noise = block + fields.noise, share = noise_share](int b) {
      errors[slots + b] = larger(share * noise[b], 0.3F * floor);
    });
  }

  SPECTRAIL_HOST_DEVICE float gate_around(const float* block) const {
    if (fields.gate < 0) return 0;
    const float* const gate = block + fields.gate;
    return smaller(gate[0], smaller(gate[-fields.width], gate[fields.width]));
  }
};

// A row is one slot or one band of one packet: a Breakpoint for each frame. The taps are the
// packet's blocks from one frame earlier, its allowed errors, and its unit.
struct ChooseBreakpoints {
  CompactFields fields;
  int64_t errors_width;
  double hop_s;

  SPECTRAIL_HOST_DEVICE void operator()(const Row& row, float* breakpoints) const {
    const int64_t packet = row.index / (fields.slots + fields.bands);
    const int64_t column = row.index % (fields.slots + fields.bands);
    const bool is_noise = column >= fields.slots;
    const Column own{row.at(0, packet * kPacketFrames * fields.width) +
                         (is_noise ? fields.noise - fields.slots : 0) + column,
                     row.at(1, packet * kPacketFrames * errors_width) + column,
                     fields.width,
                     errors_width,
                     fields.slots,
                     {*row.at(2, packet), hop_s, is_noise}};
    for (int i = 0; i < kPacketFrames * kWordsOf<Breakpoint>; ++i) breakpoints[i] = 0;
    for (int first = 0, last = 0; first < kPacketFrames; first = ++last) {
      while (last + 1 < kPacketFrames && own.knot(last).leads_to(own.knot(last + 1))) ++last;
      own.choose(first, last, breakpoints);
    }
  }

 private:
  struct Column {
    const float* values;
    const float* errors;
    int64_t width;
    int64_t errors_width;
    int slots;
    Quantizer quantizer;

    SPECTRAIL_HOST_DEVICE Knot knot(int frame) const {
      return quantizer.is_noise ? Knot{0, 0, values[frame * width], 0}
                                : read_knot(values, frame * width, slots);
    }
    SPECTRAIL_HOST_DEVICE float excess(int frame) const {
      return knot(frame).amplitude / errors[frame * errors_width];
    }

    // Of one track. Its ends go while they are under their errors, and all of it if little is over.
    SPECTRAIL_HOST_DEVICE void choose(int first, int last, float* breakpoints) const {
      constexpr float kLeastExcess = 8;
      while (first <= last && excess(first) < 1) ++first;
      while (first <= last && excess(last) < 1) --last;
      float total = 0;
      for (int frame = first; frame <= last && total < kLeastExcess; ++frame)
        total += excess(frame) * excess(frame);
      if (total < kLeastExcess) return;
      Point point;
      for (int frame = first, frames = 0;; frame += frames) {
        Breakpoint made = quantizer.quantize(point, frames, knot(frame));
        if (frame == 0 && knot(-1).leads_to(knot(0))) made.kind = Breakpoint::kResumption;
        store(breakpoints + frame * kWordsOf<Breakpoint>, made);
        if (frame == last) return;
        point = quantizer.restore(point, frames, made);
        frames = longest_span(point, frame, last - frame);
      }
    }

    // Of 1, 2, 3, 4, 6, 8, 12 frames and so on.
    SPECTRAIL_HOST_DEVICE int longest_span(const Point& from, int frame, int most) const {
      int best = 1;
      for (int tried = 1; tried < most && tried <= 2 * best;) {
        tried = smaller(most, tried + larger(1, 1 << (31 - leading_zeros(tried)) >> 1));
        if (fits(from, frame, tried)) best = tried;
      }
      return best;
    }

    // The ear follows phase only at low frequencies. Above them, the frequency counts in its place.
    SPECTRAIL_HOST_DEVICE bool fits(const Point& from, int frame, int frames) const {
      constexpr float kPhaseLimitHz = 1600;
      constexpr float kDetuning = 30;  // a share of the frequency, as one of the amplitude
      const Point to =
          quantizer.restore(from, frames, quantizer.quantize(from, frames, knot(frame + frames)));
      const Bridge bridge(from, to, frames * quantizer.hop_s);
      const float octaves = kPhaseLimitHz / static_cast<float>(fabs(from.frequency_hz) + 1);
      const float phase_weight = smaller(octaves * octaves, 1.0F);
      auto allowance = static_cast<float>(frames - 1);
      for (int i = 1; i < frames && allowance >= 0; ++i) {
        const Knot truth = knot(frame + i);
        const Knot made = bridge.at(static_cast<double>(i) / frames);
        const float turn = 2 - 2 * cos_cycles((made.phase - truth.phase) / (2 * kPi));
        const float shift =
            kDetuning * (made.frequency_hz - truth.frequency_hz) / (truth.frequency_hz + 1);
        const float step = made.amplitude - truth.amplitude;
        const float error = errors[(frame + i) * errors_width];
        allowance -= (step * step + made.amplitude * truth.amplitude *
                                        between(shift * shift, turn, phase_weight)) /
                     (error * error);
      }
      return allowance >= 0;
    }
  };
};

// An MDCT frame, from the odd bins of an FFT of four times its size. The second tap is the unit.
struct QuantizeMdct {
  ErrorRule rule;
  int64_t frames_in_packet;

  SPECTRAIL_HOST_DEVICE int64_t packet_of(int64_t frame) const {
    return larger<int64_t>(frame - 1, 0) / frames_in_packet;
  }

  template <class Lanes>
  SPECTRAIL_HOST_DEVICE void operator()(const Row& row, float* frame, Lanes lanes) const {
    constexpr float kGain = 4.5F;  // from a partial's amplitude to coefficients that sound as loud
    const float unit = *row.at(1, packet_of(row.index));
    float* const values = frame + kMdctBands;
    lanes.each(kMdctSize, [&, bins = row[0]](int k) {
      values[k] = Bin{bins[4 * k + 2], bins[4 * k + 3]}
                      .times_conjugate(from_polar(1, mdct_start_cycles(k)))
                      .re;
    });
    lanes.sync();
    lanes.each(kMdctBands, [&](int b) {
      float* const own = values + mdct_band_edge(b);
      const int count = mdct_band_edge(b + 1) - mdct_band_edge(b);
      const float rms = sqrtf(dot_product(own, own, count) / static_cast<float>(count));
      const float error = kGain * larger(ErrorRule::of(rms / kGain, unit), rule.floor(unit));
      const float number = clamped(nearest_whole(80 + fast_log(3.46F * error) / 0.34657359F), 1.0F,
                                   float{kMaxMdctStepNumber});
      const float step = mdct_step(number);
      frame[b] = 0;
      for (int k = 0; k < count; ++k) {
        own[k] = nearest_whole(bounded(own[k] / step, 1e6F));
        if (own[k] != 0) frame[b] = number;
      }
    });
  }
};

}  // namespace spectrail::maps
