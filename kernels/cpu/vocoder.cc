// The phase vocoder. A tile holds consecutive frames, so a lane's neighbour is the frame before.
#include <algorithm>
#include <array>
#include <span>
#include <utility>

#include "kernels/cpu/kernels.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/vocoder.cc"
#include <hwy/foreach_target.h>  // must precede every other Highway header

#include "kernels/cpu/simd/fft-inl.h"
#include "kernels/cpu/simd/frames-inl.h"

HWY_BEFORE_NAMESPACE();
namespace spectrail::cpu::HWY_NAMESPACE {

namespace {

// Of a bin. The first five become sums from the start of its region.
enum Field : uint8_t { kPower, kMoment, kEarlier, kProductRe, kProductIm, kStart, kFields };

HWY_INLINE Complex times(Complex a, Complex b) {
  return {hn::NegMulAdd(a.im, b.im, a.re * b.re), hn::MulAdd(a.re, b.im, a.im * b.re)};
}

HWY_INLINE Vec add_power(Complex x, Vec sum) {
  return hn::MulAdd(x.re, x.re, hn::MulAdd(x.im, x.im, sum));
}

class Vocoder {
 public:
  Vocoder(const VocoderPlan& plan, const RowWork& work)
      : plan_(plan),
        rule_(plan.rule),
        work_(work),
        bins_(rule_.bin_total()),
        row_step_(bins_ + kLanes) {
    int64_t size = 0;
    for (const Layer& layer : layers()) size = std::max<int64_t>(size, layer.size);
    const int64_t margin = int64_t{kFoldBins} * layers().back().fineness;
    const std::pair<Tile*, int64_t> parts[]{
        {&rotations_, 2 * bins_},
        {&spectra_, 2 * bins_ * rule_.channel_count},  // not first, as earlier() reads before it
        {&angles_, bins_ / kLanes + 2},
        {&folded_, rule_.layers[0].size + 2},
        {&scratch_,
         std::max(2 * row_step_, kFields * (size / 2 + 2) + 8 * margin + 2 * int64_t{rule_.hop})}};
    int64_t total = 0;
    for (const auto& part : parts) total += part.second;
    Tile next{work.scratch.reserve(total * kLanes)};
    for (const auto& [tile, elements] : parts) {
      *tile = next;
      next = next.from(elements);
    }
  }

  void run(const Run& run, float* output) {
    run_ = run;
    carry_ = output + run.row_count * rule_.row_floats();
    std::copy_n(work_.input + run.input_offset, rule_.carry_floats(), carry_);
    for (first_row_ = 0; first_row_ < run.row_count; first_row_ += kLanes) {
      count_ = std::min(kLanes, run.row_count - first_row_);
      for (int l = 0; l < rule_.layer_count; ++l) {
        for (int c = 0; c < rule_.channel_count; ++c) analyze(l, c);
        sum_powers(rule_.layers[l]);
        find_regions(rule_.layers[l]);
        for (int c = 0; c < rule_.channel_count; ++c) add_products(rule_.layers[l], c);
        find_rotations(rule_.layers[l]);
      }
      make_rotors();
      for (int c = 0; c < rule_.channel_count; ++c) {
        synthesize(c, output + first_row_ * rule_.row_floats());
      }
    }
  }

 private:
  std::span<const Layer> layers() const { return {rule_.layers, rule_.layers + rule_.layer_count}; }

  FramePosition position(int64_t lane) const {
    return {run_, rule_.carry_floats(), first_row_ + std::min(lane, count_ - 1)};
  }

  Tile spectrum(const Layer& layer, int64_t channel) const {
    return spectra_.from(2 * (channel * bins_ + layer.first_bin));
  }

  HWY_NOINLINE void analyze(int l, int channel) {
    const Layer& layer = rule_.layers[l];
    TileRows rows{};
    for (int64_t lane = 0; lane < kLanes; ++lane) {
      rows.start[lane] =
          position(lane).centre_in(l * rule_.channel_count + channel, layer.octaves) -
          layer.size / 2;
    }
    load_frames({.n_fft = layer.size, .window_length = layer.size, .zero_phase = true},
                &plan_.windows[layer.first_window], rows, scratch_);
    const Tile bins = spectrum(layer, channel);
    real_fft(work_.fft(layer.size), scratch_,
             [=, count = layer.bin_count](int64_t k, Complex bin) HWY_ATTR {
               if (k < count) store_complex(bins, k, bin);
             });
    if (layer.octaves == 0) return;

    // A decimated source has no sample at the frame's centre.
    HWY_ALIGN float storage[2 * kLanes];
    for (int64_t lane = 0; lane < kLanes; ++lane) {
      const float radians =
          2 * kPi * position(lane).fraction(layer.octaves) / static_cast<float>(layer.size);
      storage[lane] = std::cos(radians);
      storage[kLanes + lane] = std::sin(radians);
    }
    const Complex step = load_complex({storage}, 0);
    Complex delay = step;
    for (int64_t k = 1; k < layer.bin_count; ++k, delay = times(delay, step)) {
      store_complex(bins, k, times(load_complex(bins, k), delay));
    }
  }

  // A value's lanes moved on by one frame. `kept` has the frame before, and gets the last.
  HWY_INLINE Vec earlier(Tile value, float& kept) const {
    return hn::IfThenElse(hn::FirstN(kFloats, 1),
                          splat(std::exchange(kept, value.data[count_ - 1])),
                          hn::LoadU(kFloats, value.data - 1));
  }

  HWY_NOINLINE void sum_powers(const Layer& layer) {
    const Tile fields = scratch_;
    for (int c = 0; c < rule_.channel_count; ++c) {
      const Tile bins = spectrum(layer, c);
      for (int64_t k = 0; k < layer.bin_count; ++k) {
        const int64_t at = kFields * k + kPower;
        fields.set(at, add_power(load_complex(bins, k), c > 0 ? fields[at] : hn::Zero(kFloats)));
      }
    }
    // So that the last region ends.
    fields.set(kFields * int64_t{layer.bin_count} + kPower, hn::Zero(kFloats));
    fields.set(kFields * int64_t{layer.bin_count} + kStart, splat(1));
  }

  // Marks the valleys, and sums the powers.
  HWY_NOINLINE void find_regions(const Layer& layer) {
    const Vec zero = hn::Zero(kFloats);
    const auto always = hn::FirstN(kFloats, rule_.phasing == Phasing::kLocked ? 0 : kLanes);
    const Tile fields = scratch_;
    Vec sum = zero;
    Vec moment = zero;
    Vec below = zero;
    for (int64_t k = 0, count = layer.bin_count; k < count; ++k) {
      const Tile bin = fields.from(kFields * k);
      const Vec power = bin[kPower];
      const auto starts = hn::Or(always, hn::And(power < below, power <= bin[kFields + kPower]));
      sum = hn::IfThenZeroElse(starts, sum) + power;
      moment = hn::IfThenZeroElse(starts, moment) + power * splat(static_cast<float>(k));
      bin.set(kPower, sum);
      bin.set(kMoment, moment);
      bin.set(kStart, hn::IfThenElseZero(starts, splat(1)));
      below = power;
    }
  }

  HWY_INLINE static Complex run_on(Tile bin, Complex sum, Complex term) {
    const auto starts = bin[kStart] > hn::Zero(kFloats);
    return add({hn::IfThenZeroElse(starts, sum.re), hn::IfThenZeroElse(starts, sum.im)}, term);
  }

  // A region's last bin hands its value down to the others.
  HWY_INLINE static Complex hand_down(Tile bin, Complex own, Complex above) {
    const auto is_last = bin[kFields + kStart] > hn::Zero(kFloats);
    return {hn::IfThenElse(is_last, own.re, above.re), hn::IfThenElse(is_last, own.im, above.im)};
  }

  HWY_NOINLINE void add_products(const Layer& layer, int channel) {
    const Tile fields = scratch_;
    const Tile bins = spectrum(layer, channel);
    float* const kept = carry_ + rule_.bins_at(channel) + 2 * int64_t{layer.first_bin};
    Vec power_before = hn::Zero(kFloats);
    Complex sum{power_before, power_before};
    Complex sum_before = sum;
    for (int64_t k = 0, count = layer.bin_count; k < count; ++k) {
      const Tile bin = fields.from(kFields * k);
      const Complex before{earlier(bins.from(2 * k), kept[2 * k]),
                           earlier(bins.from(2 * k + 1), kept[2 * k + 1])};
      sum = run_on(bin, sum, load_complex(bins, k));
      sum_before = run_on(bin, sum_before, before);
      power_before =
          add_power(before, hn::IfThenZeroElse(bin[kStart] > hn::Zero(kFloats), power_before));
      const Complex product = times(sum, conjugate(sum_before));
      const Tile total = bin.from(kProductRe);
      store_complex(total, 0, channel > 0 ? add(load_complex(total, 0), product) : product);
      bin.set(kEarlier, channel > 0 ? bin[kEarlier] + power_before : power_before);
    }
  }

  HWY_FLATTEN HWY_NOINLINE void find_rotations(const Layer& of) {
    const VocoderRule rule = rule_;
    const Layer layer = of;
    HWY_ALIGN float advances[kLanes];
    HWY_ALIGN Restart restarts[kLanes];
    for (int64_t lane = 0; lane < kLanes; ++lane) {
      advances[lane] = position(lane).advance();
      restarts[lane] = position(lane).restart();
    }
    const Tile rotations = rotations_.from(2 * int64_t{layer.first_bin});
    Complex held{hn::Zero(kFloats), hn::Zero(kFloats)};
    for (int64_t k = layer.bin_count - 1; k >= 0; --k) {
      const Tile bin = scratch_.from(kFields * k);
      float* const own = rotations.from(2 * k).data;
      for_each_lane([&](int64_t lane) HWY_ATTR {
        const auto at = [&](Field field) { return bin.data[field * kLanes + lane]; };
        const Rotation rotation = rule.rotation_of(
            {at(kPower), at(kMoment), at(kEarlier), {at(kProductRe), at(kProductIm)}}, layer,
            advances[lane], restarts[lane]);
        own[lane] = rotation.cycles;
        own[kLanes + lane] = rotation.frequency;
      });
      held = hand_down(bin, load_complex(rotations, k), held);
      store_complex(rotations, k, held);
    }
  }

  // The angles depend on the frame before, so vectors run along one frame's bins. Rotations go in,
  // and rotors come out.
  HWY_NOINLINE void make_rotors() {
    used_ = {};
    std::array<std::array<MelBand, kVocoderBands>, kLanes> ranges{};
    for (int64_t lane = 0; lane < count_; ++lane) {
      for (int band = 0; band < kVocoderBands; ++band) {
        const int layer = position(lane).layers().of(band);
        ranges[lane][band] = plan_.ranges[layer * kVocoderBands + band];
        used_[layer] = true;
      }
    }
    for_each_used_part([&](Tile part, int64_t count, float* rows) HWY_ATTR {
      write_columns([=](int64_t k) HWY_ATTR { return part[2 * k]; }, count, rows, 2 * row_step_);
    });
    for (int64_t lane = 0; lane < count_; ++lane) {
      float* const row = scratch_.data + 2 * lane * row_step_;
      for (const MelBand& range : ranges[lane]) follow(lane, range, row);
      std::fill_n(row, 2 * row_step_, 0.0F);
      for (const MelBand& range : ranges[lane]) add_rotors(range, row);
    }
    for_each_used_part([&](Tile part, int64_t count, const float* first) HWY_ATTR {
      TileRows rows{};
      for (int64_t lane = 0; lane < kLanes; ++lane) rows.start[lane] = first + 2 * lane * row_step_;
      read_columns(rows, 0, count, [=](int64_t k, Vec value) HWY_ATTR { part.set(2 * k, value); });
    });
  }

  // Both halves of each used layer's rotations, with their place in the first lane's rows.
  template <class Visit>
  HWY_INLINE void for_each_used_part(Visit visit) {
    for (int l = 0; l < rule_.layer_count; ++l) {
      const int64_t first = rule_.layers[l].first_bin;
      for (int64_t half = 0; used_[l] && half < 2; ++half) {
        visit(rotations_.from(2 * first + half), rule_.layers[l].bin_count,
              scratch_.data + half * row_step_ + first);
      }
    }
  }

  // VocoderRule::angle_of(), a vector at a time. Past the range's end it gives a neighbour's own
  // angles, or values that nothing reads.
  void follow(int64_t lane, const MelBand& range, const float* rotations) {
    float* const angles = angles_.data;
    const int end = range.first_bin + range.bin_count;
    if (rule_.phasing == Phasing::kRandom) {
      const uint64_t key = position(lane).key();
      for (int bin = range.first_bin; bin < end; ++bin) angles[bin] = random_angle(key, bin);
      return;
    }
    const float* const earlier = carry_ + rule_.angles_at();
    const BandLayers before = position(lane).layers_before();
    for (int bin = range.first_bin; bin < end; bin += kLanes) {
      const Vec frequency = hn::LoadU(kFloats, rotations + row_step_ + bin);
      const Vec cycles = hn::GatherIndex(kFloats, earlier, bins_near(frequency, before)) +
                         hn::LoadU(kFloats, rotations + bin);
      hn::StoreU(hn::IfThenElseZero(frequency >= hn::Zero(kFloats), cycles - hn::Round(cycles)),
                 kFloats, angles + bin);
    }
  }

  // In the layers that the frame before chose.
  HWY_INLINE hn::Vec<Ints> bins_near(Vec frequency, BandLayers before) const {
    Vec spacing = splat(1);
    Vec first = hn::Zero(kFloats);
    Vec last = first;
    for (int band = 0; band < kVocoderBands; ++band) {
      const Layer& layer = rule_.layers[before.of(band)];
      const auto is_reached = frequency >= splat(band > 0 ? rule_.edges[band - 1] : 0);
      spacing = hn::IfThenElse(is_reached, splat(layer.bin_frequency), spacing);
      first = hn::IfThenElse(is_reached, splat(static_cast<float>(layer.first_bin)), first);
      last = hn::IfThenElse(is_reached, splat(static_cast<float>(layer.bin_count - 1)), last);
    }
    const auto near = hn::NearestInt(frequency / spacing);
    return hn::ConvertTo(kInts, first) +
           hn::Clamp(near, hn::Zero(kInts), hn::ConvertTo(kInts, last));
  }

  HWY_FLATTEN void add_rotors(const MelBand& range, float* row) {
    const float* const angles = angles_.data + range.first_bin;
    const float* const shares = plan_.shares.data() + range.first_weight;
    float* const re = row + range.first_bin;
    float* const im = re + row_step_;
    std::copy_n(angles, range.bin_count, carry_ + rule_.angles_at() + range.first_bin);
#pragma GCC ivdep
    for (int i = 0, count = range.bin_count; i < count; ++i) {
      const Bin rotor = from_polar(shares[i], angles[i]);
      re[i] += rotor.re;
      im[i] += rotor.im;
    }
  }

  // Adds a layer's turned bins to the first layer's. Sums start from +0, so lanes that do not use
  // the layer keep every bit.
  HWY_NOINLINE void fold(const Layer& layer, int channel) {
    const Tile bins = spectrum(layer, channel);
    const Tile rotors = rotations_.from(2 * int64_t{layer.first_bin});
    const Tile folded = folded_;
    const int64_t count = layer.bin_count;
    const auto turned = [=](int64_t k) HWY_ATTR {
      return times(load_complex(bins, k), load_complex(rotors, k));
    };
    if (layer.fineness == 1) {
      for (int64_t k = 0; k < count; ++k)
        store_complex(folded, k, add(load_complex(folded, k), turned(k)));
      return;
    }
    const int64_t reach = int64_t{kFoldBins} * layer.fineness;
    const Tile padded = scratch_.from(2 * reach);
    for (int64_t k = 0; k < count; ++k) store_complex(padded, k, turned(k));
    padded.zero(2 * count, 2 * (count + 2 * reach));
    padded.zero(1, 2);
    for (int64_t k = 1; k <= reach; ++k) {
      store_complex(padded, -k, conjugate(load_complex(padded, k)));
      if (layer.is_whole())
        store_complex(padded, count - 1 + k, conjugate(load_complex(padded, count - 1 - k)));
    }
    const float* const weights = &plan_.folds[layer.first_fold];
    const int64_t last =
        std::min<int64_t>(rule_.layers[0].size / 2, (count - 1 + reach) / layer.fineness);
    for (int64_t m = 0; m <= last; ++m) {
      const Tile near = padded.from(2 * m * layer.fineness);
      Complex low = add_scaled(load_complex(folded, m), splat(weights[0]), load_complex(near, 0));
      Complex high{hn::Zero(kFloats), hn::Zero(kFloats)};
      for (int64_t j = 1; j <= reach; ++j) {
        low = add_scaled(low, splat(weights[j]), load_complex(near, -j));
        high = add_scaled(high, splat(weights[j]), load_complex(near, j));
      }
      store_complex(folded, m, add(low, high));
    }
  }

  HWY_NOINLINE void synthesize(int channel, float* rows) {
    const int64_t size = rule_.layers[0].size;
    const int64_t hop = rule_.hop;
    const Tile folded = folded_;
    folded.zero(0, size + 2);
    for (int l = 0; l < rule_.layer_count; ++l) {
      if (used_[l]) fold(rule_.layers[l], channel);
    }
    const RealFftPlan& fft = work_.fft(static_cast<int>(size));
    const Tile frames = scratch_;
    inverse_real_fft(fft, [=](int64_t k) HWY_ATTR { return load_complex(folded, k); }, frames);
    float* const halves = frames.from(size).data;
    const int64_t step = 2 * hop + 16;
    for (int64_t half = 0; half < 2; ++half) {
      const int* const position = &fft.sample_position[half == 0 ? size - hop : 0];
      const float* const fade = &plan_.fade[half * hop];
      write_columns([=](int64_t n) HWY_ATTR { return frames[position[n]] * splat(fade[n]); }, hop,
                    halves + half * hop, step);
    }
    float* const tail = carry_ + channel * hop;
    for (int64_t lane = 0; lane < count_; ++lane) {
      float* const row = rows + lane * rule_.row_floats() + channel * hop;
      std::copy_n(tail, hop, row);
      accumulate(halves + lane * step, hop, row);
      std::copy_n(halves + lane * step + hop, hop, tail);
    }
  }

  const VocoderPlan& plan_;
  const VocoderRule& rule_;
  const RowWork& work_;
  int64_t bins_;
  int64_t row_step_;  // of a frame's bins as a row

  Run run_{};
  float* carry_ = nullptr;
  int64_t first_row_ = 0;
  int64_t count_ = 0;
  std::array<bool, kMaxLayers> used_{};

  Tile spectra_{};
  Tile rotations_{};  // each bin's Rotation, and then its rotor
  Tile angles_{};     // of one frame, as a row
  Tile folded_{};
  Tile scratch_{};
};

}  // namespace

void run_vocoder(const VocoderPlan& plan, const RowWork& work) {
  Vocoder vocoder(plan, work);
  float* output = work.output;
  for (const Run& run : work.batch.runs()) {
    vocoder.run(run, output);
    output += run.row_count * plan.rule.row_floats() + plan.rule.carry_floats();
  }
}

}  // namespace spectrail::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace spectrail::cpu {

HWY_EXPORT(run_vocoder);

void compute(const VocoderPlan& plan, const RowWork& work) {
  HWY_DYNAMIC_DISPATCH(run_vocoder)(plan, work);
}

}  // namespace spectrail::cpu
#endif
