#include "kernels/ops/block_feed.h"

#include <algorithm>

namespace spectrail {
namespace {

// A complex signal is framed as a real one of twice the length.
Framing float_framing(BlockGeometry geometry) {
  const int length = geometry.n_fft * geometry.sample_floats;
  return {length, length, geometry.hop * geometry.sample_floats, Padding::kNone};
}

}  // namespace

BlockFeed::BlockFeed(BlockGeometry geometry, int channel_count, const Crossfade& crossfade,
                     Fade fade)
    : geometry_(geometry),
      channel_count_(channel_count),
      crossfade_(&crossfade),
      fade_(fade),
      framer_(float_framing(geometry), channel_count) {
  framer_.push_zeros(int64_t{geometry.lead} * geometry.sample_floats);
}

void BlockFeed::push(std::span<const float> interleaved) {
  framer_.push(interleaved);
  sample_count_ += std::ssize(interleaved) / channel_count_ / geometry_.sample_floats;
}

void BlockFeed::finish(int64_t output_count) {
  block_limit_ = (output_count + geometry_.hop - 1) / geometry_.hop;
  const int64_t end = (block_limit_ - 1) * geometry_.hop + geometry_.n_fft - geometry_.lead;
  framer_.push_zeros(std::max<int64_t>(0, end - sample_count_) * geometry_.sample_floats);
}

Crossfade::Keys BlockFeed::keys_of(int64_t block) const {
  const int64_t start = block * geometry_.hop;
  if (fade_ == Fade::kOutput) return crossfade_->keys_in(start, start + geometry_.hop);
  return crossfade_->keys_in(start - geometry_.lead, start - geometry_.lead + geometry_.n_fft);
}

size_t BlockFeed::plan(int64_t row_floats, size_t budget_bytes) {
  row_floats_ = row_floats;
  const size_t row_bytes = sizeof(float) * channel_count_ *
                           (row_floats + int64_t{geometry_.n_fft} * geometry_.sample_floats);
  const int64_t end = std::min(block_limit_, next_block_ + framer_.ready_frames());
  passes_.clear();
  size_t bytes = 0;
  int keys_done = keys_done_;
  for (int64_t block = next_block_; block < end; bytes += row_bytes) {
    if (bytes > 0 && bytes + row_bytes > budget_bytes) break;
    const Crossfade::Keys keys = keys_of(block);
    const Pass pass{block, 1, keys.first + keys_done++, keys};
    if (!passes_.empty() && pass.is_alone() && passes_.back().is_alone() &&
        passes_.back().key == pass.key) {
      ++passes_.back().block_count;
    } else {
      passes_.push_back(pass);
    }
    if (pass.key < keys.last) continue;
    ++block;
    keys_done = 0;
  }
  return bytes;
}

int64_t BlockFeed::input_floats(const Pass& pass) const {
  return float_framing(geometry_).extent(pass.block_count);
}

void BlockFeed::pack(const Pass& pass, int channel, float*& input) const {
  const std::span<float> samples(input, input_floats(pass));
  framer_.copy_next(channel, pass.block_count, input, pass.first_block - next_block_);
  if (fade_ == Fade::kInput && !pass.is_alone()) {
    crossfade_->apply(pass.key, pass.first_block * geometry_.hop - geometry_.lead,
                      geometry_.sample_floats, samples);
  }
  input += samples.size();
}

void BlockFeed::add_to_partial(const Pass& pass, std::span<const float> planes) {
  if (keys_done_++ == 0) partial_.assign(planes.size(), 0);
  for (size_t plane = 0; plane < planes.size(); plane += row_floats_) {
    for (int64_t n = 0; n < row_floats_; ++n) {
      const float weight = fade_ == Fade::kOutput
                               ? crossfade_->weight(pass.key, pass.first_block * geometry_.hop + n)
                               : 1;
      partial_[plane + n] += weight * planes[plane + n];
    }
  }
}

void BlockFeed::commit(const float*& rows, const Emit& emit) {
  for (const Pass& pass : passes_) {
    const std::span<const float> planes(rows, pass.block_count * channel_count_ * row_floats_);
    rows += planes.size();
    if (!pass.is_alone()) add_to_partial(pass, planes);
    if (pass.key < pass.all_keys.last) continue;
    emit(pass.is_alone() ? planes : partial_, pass.block_count);
    keys_done_ = 0;
    next_block_ += pass.block_count;
    framer_.advance(pass.block_count);
  }
}

}  // namespace spectrail
