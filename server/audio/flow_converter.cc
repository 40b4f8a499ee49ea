#include "server/audio/flow_converter.h"

#include <algorithm>

#include "kernels/formulas/maps/all.h"
#include "kernels/ops/flow/outlets.h"
#include "server/audio/resample/block_design.h"
#include "server/audio/resample/polyphase.h"

namespace spectrail::audio {

using maps::ProfileBlock;

bool FlowConverter::can_convert(Format source, int sample_rate_hz) {
  return source.sample_rate_hz == sample_rate_hz ||
         BlockDesign::of(RateRatio::of(source.sample_rate_hz, sample_rate_hz));
}

FlowConverter::FlowConverter(Flow& flow, Format source, ChannelChoice choice, int sample_rate_hz,
                             bool profiles) {
  const int count = source.channel_count;
  if (profiles) add_profile(flow, count);
  if (choice.kind == ChannelChoice::kAll || count == 1) {
    sound_ = inputs_of(split_channels(flow, count));
  } else if (choice.kind == ChannelChoice::kOne) {
    sound_ = {&concatenate(flow, count_of(flow.input, count),
                           {columns_of(flow.input, count, choice.index, 1)})};
  } else {
    sound_ = {&add_mix(flow, count)};
  }
  sound_ = inputs_of(
      resample(flows_of(flow, sound_), RateRatio::of(source.sample_rate_hz, sample_rate_hz), {}));
}

RingBuffer& FlowConverter::add_mix(Flow& flow, int channel_count) {
  const int64_t width = 32 * maps::MixSums::kStride * channel_count;
  constexpr int64_t kSums = kWordsOf<maps::MixSums>;
  RingBuffer& sums = flow.map(count_covering(flow.input, width), {rows_of(flow.input, width)},
                              kSums, maps::MeterMix{channel_count});
  collect(flow, sums, kSums,
          [this](int64_t /*index*/, const float* row) { mix_.add(load<maps::MixSums>(row)); });
  return flow.map(count_of(flow.input, channel_count), {rows_of(flow.input, channel_count)}, 1,
                  maps::MixChannels());
}

void FlowConverter::add_profile(Flow& flow, int channel_count) {
  ProfileSums& sums = profile_.emplace();
  constexpr int64_t kBlock = kWordsOf<ProfileBlock>;
  const int64_t width = ProfileBlock::kLength * channel_count;
  RingBuffer& blocks = flow.map(count_covering(flow.input, width), {rows_of(flow.input, width)},
                                kBlock, maps::DescribeBlock());
  collect(flow, blocks, kBlock,
          [&sums](int64_t index, const float* row) { sums.add(index, load<ProfileBlock>(row)); });

  using Keep = maps::KeepProfileFrames;
  constexpr int64_t kStride = ProfileBlock::kBlocksPerFrame;
  RingBuffer& frames = flow.map(count_covering(blocks, kStride * kBlock),
                                {columns_of(flow.input, kStride * width, 0, width),
                                 columns_of(blocks, kStride * kBlock, 0, kBlock)},
                                0, Keep{channel_count},
                                {.carry_floats = Keep::kCarryFloats, .ends_with_carry = true});
  collect(flow, frames, Keep::kCarryFloats, [&sums](int64_t /*index*/, const float* kept) {
    for (int64_t i = 0; i < ProfileBlock::kKeptFrameCount; ++i) {
      ProfileSums::Frame frame{~load<uint64_t>(kept + Keep::kRanksAt + 2 * i)};
      std::copy_n(kept + i * ProfileBlock::kFrameLength, ProfileBlock::kFrameLength,
                  frame.samples.begin());
      if (frame.rank != UINT64_MAX) sums.keep(frame);
    }
  });
}

}  // namespace spectrail::audio
