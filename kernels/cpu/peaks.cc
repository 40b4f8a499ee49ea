// Samples to peaks. The FFT has a frame in each lane, the search a bin, and the measuring a peak.
#include <algorithm>

#include "kernels/cpu/kernels.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/peaks.cc"
#include <hwy/foreach_target.h>  // must precede every other Highway header

#include "kernels/cpu/simd/fft-inl.h"
#include "kernels/cpu/simd/frames-inl.h"

HWY_BEFORE_NAMESPACE();
namespace spectrail::cpu::HWY_NAMESPACE {

namespace {

// Bins that a row has beyond each end, so that every peak's surroundings can be read alike.
constexpr int64_t kMargin = kLobeReach + 2;

// One frame's scratch. Each array has a vector to spare.
struct Search {
  float* bins;  // pairs of floats, from bin 0
  float* power;
  int32_t* keys;
  int32_t* kept;
};

void mirror_ends(const PeakRule& rule, float* bins) {
  for (int distance = 1; distance <= kMargin; ++distance) {
    for (const int64_t k : {-distance, rule.n_fft / 2 + distance}) {
      const int64_t source = rule.mirrored(static_cast<int>(k));
      bins[2 * k] = bins[2 * source];
      bins[2 * k + 1] = -bins[2 * source + 1];
    }
  }
}

// Of the local maxima. Returns their count.
int64_t list_keys(const PeakPlan& plan, const Search& search) {
  const PeakRule& rule = plan.rule;
  const float* HWY_RESTRICT const bins = search.bins;
  float* HWY_RESTRICT const power = search.power;
  int32_t* HWY_RESTRICT const every = search.kept;
  const float* const emphasis = plan.emphasis.data();
  const float min_power = rule.min_power;
  for (int64_t k = rule.first_bin - 1; k <= rule.end_bin; ++k) {
    power[k] = Bin{bins[2 * k], bins[2 * k + 1]}.power();
  }
  for (int k = rule.first_bin, end = rule.end_bin; k < end; ++k) {
    const int32_t key = peak_key(power[k] * emphasis[k], k);
    const bool rises = power[k] > larger(power[k - 1], min_power);
    every[k] = (rises & (power[k] >= power[k + 1])) ? key : 0;
  }
  // Highway 1.0's CompressStore copies its table on each call, and is far slower than this. Of two
  // neighbours, one at most is a maximum.
  every[rule.end_bin] = 0;
  int64_t count = 0;
  for (int64_t k = rule.first_bin, end = rule.end_bin; k < end; k += 2) {
    const int32_t key = every[k] | every[k + 1];
    search.keys[count] = key;
    count += key != 0 ? 1 : 0;
  }
  std::fill_n(search.keys + count, kLanes, 0);
  return count;
}

int64_t keep_strongest(const Search& search, int64_t count, int wanted) {
  const auto reaches = [&](int64_t i, int32_t key) HWY_ATTR {
    return hn::LoadU(kInts, search.keys + i) > hn::Set(kInts, std::max(0, key - 1));
  };
  const int32_t least = least_kept_key(static_cast<int>(count), wanted, [&](int32_t key) HWY_ATTR {
    size_t total = 0;
    for (int64_t i = 0; i < count; i += kLanes) total += hn::CountTrue(kInts, reaches(i, key));
    return static_cast<int>(total);
  });
  int64_t kept = 0;
  for (int64_t i = 0; i < count; ++i) {
    search.kept[kept] = search.keys[i];
    kept += search.keys[i] >= least ? 1 : 0;
  }
  return kept;
}

template <PeakMeasure kMeasure>
HWY_FLATTEN HWY_NOINLINE void measure(const PeakRule rule, const Search& search, int64_t count,
                                      float* row) {
  constexpr int64_t kReach = kMeasure == PeakMeasure::kLobeSum ? kLobeReach : 1;
  HWY_ALIGN float around[(4 * kReach + 4) * kLanes];
  HWY_ALIGN float fields[4][kLanes];
  HWY_ALIGN int32_t bins[kLanes];
  std::fill_n(row, rule.field_count() * rule.max_count, 0.0F);
  for (int64_t first = 0; first < count; first += kLanes) {
    TileRows peaks;
    for (int64_t lane = 0; lane < kLanes; ++lane) {
      bins[lane] = bin_of_key(search.kept[std::min(first + lane, count - 1)]);
      peaks.start[lane] = search.bins + 2 * (bins[lane] - kReach);
    }
    read_columns(peaks, 0, 4 * kReach + 4,
                 [&](int64_t i, Vec x) HWY_ATTR { Tile{around}.set(i, x); });
    for_each_lane([&](int64_t lane) HWY_ATTR {
      const auto bin = [&](int j) {
        const float* const at = around + 2 * (kReach + j) * kLanes + lane;
        return Bin{at[0], at[kLanes]};
      };
      const Peak peak =
          kMeasure == PeakMeasure::kLobeSum
              ? rule.sum_lobe(bins[lane], bin)
              : rule.interpolate < kMeasure == PeakMeasure::kChirplet > (bins[lane], bin);
      fields[kPeakFrequency][lane] = peak.frequency_hz;
      fields[kPeakAmplitude][lane] = peak.amplitude;
      fields[kPeakPhase][lane] = peak.phase;
      fields[kPeakChirp][lane] = peak.chirp_hz_per_s;
    });
    for (int64_t field = 0; field < rule.field_count(); ++field) {
      std::copy_n(fields[field], std::min(kLanes, count - first),
                  row + field * rule.max_count + first);
    }
  }
}

}  // namespace

void find_peaks(const PeakPlan& plan, const RowWork& work) {
  constexpr std::array kMeasures{measure<PeakMeasure::kParabola>, measure<PeakMeasure::kChirplet>,
                                 measure<PeakMeasure::kLobeSum>};
  const RealFftPlan& fft = work.fft(plan.framing.n_fft);
  const int64_t bins = plan.framing.bin_count();
  const int64_t padded = bins + 2 * kMargin;
  const int64_t tile_floats = std::max<int64_t>(fft.work_floats(), 2 * padded);
  // Rows take the place of the FFT's tile once that is spent.
  const Tile frames{work.scratch.reserve(2 * tile_floats * kLanes + 3 * (padded + kLanes))};
  const Tile spectrum = frames.from(tile_floats);
  float* const lists = spectrum.from(tile_floats).data;
  Search search{nullptr, lists + kMargin, reinterpret_cast<int32_t*>(lists + padded + kLanes),
                reinterpret_cast<int32_t*>(lists + 2 * (padded + kLanes))};

  for_each_tile(work.batch, work.input, plan.framing.hop, [&](const TileRows& rows) HWY_ATTR {
    load_frames(plan.framing, plan.window.data(), rows, frames);
    real_fft(fft, frames,
             [=](int64_t k, Complex bin) HWY_ATTR { store_complex(spectrum, k, bin); });
    write_columns([=](int64_t i) HWY_ATTR { return spectrum[i]; }, 2 * bins,
                  frames.data + 2 * kMargin, 2 * padded);
    for (int64_t lane = 0; lane < rows.count; ++lane) {
      search.bins = frames.data + 2 * (lane * padded + kMargin);
      mirror_ends(plan.rule, search.bins);
      const int64_t count = keep_strongest(search, list_keys(plan, search), plan.rule.max_count);
      kMeasures[static_cast<int>(plan.rule.measure)](
          plan.rule, search, count, work.output + (rows.first_row + lane) * plan.sizes().row);
    }
  });
}

}  // namespace spectrail::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace spectrail::cpu {

HWY_EXPORT(find_peaks);

void compute(const PeakPlan& plan, const RowWork& work) {
  HWY_DYNAMIC_DISPATCH(find_peaks)(plan, work);
}

// The frames of each length are a batch of their own.
void compute(const AdaptivePeakPlan& plan, const RowWork& work) {
  const int64_t width = plan.sizes().row;
  RaggedBatch batch;
  std::vector<int64_t> places;
  for (float choice = 0; const PeakPlan& own : plan.plans) {
    batch.clear();
    places.clear();
    for (const Run& run : work.batch.runs()) {
      for (int64_t i = 0; i < run.row_count; ++i) {
        if (run.views[1].data[i] != choice) continue;
        batch.add({run.input_offset + i * own.framing.hop + plan.lead_of(own), 0, 1});
        places.push_back(run.first_row + i);
      }
    }
    ++choice;
    if (places.empty()) continue;
    float* const peaks = work.more_scratch.reserve(whole_tiles(batch.row_count()) * width);
    compute(own, {batch,
                  work.input,
                  peaks,
                  {},
                  nullptr,
                  work.scratch,
                  work.more_scratch,
                  work.ffts,
                  work.row_ffts});
    for (const float* row = peaks; const int64_t place : places) {
      std::copy_n(row, width, work.output + place * width);
      row += width;
    }
  }
}

}  // namespace spectrail::cpu
#endif
