// Maps: stages that are written once, as a formula that every back end compiles. A formula is plain
// data with one of these calls, which says how a GPU spreads it:
//
//   float operator()(row, column)                 a thread for each value
//   void operator()(row, output)                  a thread for each row
//   void operator()(row, output, lanes)           a warp for each row
//   void scan(row, carry, output)                 a thread for each run, whose rows come in order
//   void scan(row, carry, output, lanes)          a warp for each run, likewise
//
// row[i] is what the node's tap i gives, and its table follows the taps. A carry starts as zeros.
// Output does not, so a formula writes all of it.
#pragma once

#include <variant>

#include "kernels/formulas/maps/audio.h"
#include "kernels/formulas/maps/bands.h"
#include "kernels/formulas/maps/basic.h"
#include "kernels/formulas/maps/compact.h"
#include "kernels/formulas/maps/descriptors.h"
#include "kernels/formulas/maps/envelopes.h"
#include "kernels/formulas/maps/flac.h"
#include "kernels/formulas/maps/formants.h"
#include "kernels/formulas/maps/frames.h"
#include "kernels/formulas/maps/layer_choice.h"
#include "kernels/formulas/maps/moments.h"
#include "kernels/formulas/maps/noise.h"
#include "kernels/formulas/maps/onsets.h"
#include "kernels/formulas/maps/partials.h"
#include "kernels/formulas/maps/peak_windows.h"
#include "kernels/formulas/maps/pitch.h"
#include "kernels/formulas/maps/pitch_network.h"
#include "kernels/formulas/maps/positions.h"
#include "kernels/formulas/maps/resolutions.h"
#include "kernels/formulas/maps/samples.h"
#include "kernels/formulas/maps/spacings.h"
#include "kernels/formulas/maps/spectral.h"
#include "kernels/formulas/maps/stretched_model.h"
#include "kernels/formulas/maps/tensors.h"
#include "kernels/formulas/maps/tracks.h"
#include "kernels/formulas/maps/voices.h"

namespace spectrail {
namespace maps {

// clang-format off
using Any = std::variant<
    FromInt16, DecodeFlac, JoinFlacChannels, MixChannels, MeterMix, DescribeBlock, KeepProfileFrames,
    FinishResampling, LoadTensor, FindUnusable, StoreTensor,
    Concatenate, PickChannel, Sum, Multiply, Largest, RunningMaximum, Floor, Pad, Fade, ToFloat16,
    Heterodyne, FilterFrames, DivideByWindows, ToLevels, StartGriffinLim,
    AddNoise, Preemphasize, Polyphase, LoudnessStep, GateLoudness, ScaleToLoudness,
    SumChunk, AddChunks, FindMoments, Standardize, Delta, OneHot, Stack, Transpose,
    DescribeShape, RootMeanSquare, MeanRise, NormalizeEnergy, DivideByLargest,
    SparseProduct, AverageOverHop, CompressExcitation, JoinSides, SplitSides,
    BandEnergy, SumBands,
    ChooseUnit, AllowErrors, ChooseBreakpoints, QuantizeMdct,
    ChooseWindow, FitWindowToPitch, MergePeaks,
    DropMasked, ListFrequencies, MarkTracks, NumberTracks, FillTracks,
    ExtendPartials, ReadPartials, AlternateTracks, OpenGate, MixUnderGate, StretchModel,
    PoolRows, SpreadRows, ChooseLayer, BalanceNoise, CorrectNoise, KeyNoise,
    OnsetStrength, StrongestWithin, DescribeOnset, DescribeModelOnset, PlaceFrames, MarkRises, ChooseWindows,
    ToOctaves, TrackLevels, DescribeFrame, DescribeCandidates, DenseLayer, WeighUnits,
    ExtendPaths, FollowBestPath, FitSpacings, ChooseFit, EstimateVoices, VoteOnVoices,
    FramePower, PackEnvelopes, FindFormants>;
// clang-format on

template <class Map>
concept ByValue = requires(Map map, Row row) { static_cast<float>(map(row, int64_t{})); };
template <class Map>
concept ByRow = requires(Map map, Row row, float* floats) { map(row, floats); };
template <class Map>
concept ByRowInLanes = requires(Map map, Row row, float* floats) { map(row, floats, OneLane()); };
template <class Map>
concept ByRun = requires(Map map, Row row, float* floats) { map.scan(row, floats, floats); };

// A run of a map. Its output holds its rows, and then its carry, which its last view starts.
template <class Map>
struct MapRun {
  Map map;
  Run run;
  float* output;
  int64_t width;
  int64_t carry_floats;

  template <class Lanes>
  SPECTRAIL_HOST_DEVICE void scan(Lanes lanes) const {
    float* const carry = output + run.row_count * width;
    const float* const before = run.views[run.view_count - 1].data;
    lanes.each(carry_floats, [&](int i) { carry[i] = before[i]; });
    lanes.sync();
    for (int64_t i = 0; i < run.row_count; ++i) {
      if constexpr (ByRun<Map>) {
        map.scan(Row(run, i), carry, output + i * width);
      } else {
        map.scan(Row(run, i), carry, output + i * width, lanes);
      }
    }
  }
};

}  // namespace maps

// A type of its own, so that headers can name it without including all this.
struct Formula : maps::Any {
  using maps::Any::variant;
};

}  // namespace spectrail
