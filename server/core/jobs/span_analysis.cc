#include "server/core/jobs/span_analysis.h"

#include <algorithm>
#include <utility>

namespace spectrail::core {
namespace {

constexpr int64_t kSpanFloats = 1 << 19;  // of output
constexpr int64_t kMaxSpanSamples = 1 << 20;
constexpr int64_t kLeastMarginsInSpan = 16;
constexpr int64_t kLeastSpanCount = 2;
// A span's last reads are small, since what they give past its end is wasted.
constexpr int64_t kLeastReadFloats = 1 << 12;
// A smaller file is done too soon to be worth a look at its length.
constexpr int64_t kLeastSplitBytes = 1 << 19;

// Keeps the rows from `first` to before `end`.
void take_rows(Results& results, int64_t first, int64_t end, std::vector<Block>& kept) {
  for (Block& block : std::exchange(results.blocks, {})) {
    const int64_t count = block.row_count();
    const int64_t width = block.array.row_floats();
    block.values.resize(std::clamp(end - block.first_row, int64_t{0}, count) * width);
    const int64_t early_count = std::clamp(first - block.first_row, int64_t{0}, block.row_count());
    block.values.erase(block.values.begin(), block.values.begin() + early_count * width);
    if (!block.values.empty()) kept.push_back(std::move(block));
  }
}

}  // namespace

std::optional<SpanAnalysis> SpanAnalysis::plan(const audio::Source& source,
                                               audio::ChannelChoice choice, int sample_rate_hz,
                                               const Operation& operation, bool profiles_source) {
  const std::optional<audio::Format> format = source.format();
  const bool is_small = source.spooled_bytes() > 0 && source.spooled_bytes() < kLeastSplitBytes;
  if (!format || is_small) return std::nullopt;
  SpanAnalysis spans;
  spans.choice_ = choice;
  spans.profiles_source_ = profiles_source;
  spans.sample_rate_hz_ = sample_rate_hz;
  spans.length_ =
      kSpanFloats / (choice.kind == audio::ChannelChoice::kAll ? format->channel_count : 1);
  if (auto frames = operation.span_plan()) {
    const int64_t hop = frames->framing.hop;
    const int64_t length =
        std::min(kSpanFloats / frames->frame_floats, kMaxSpanSamples / hop) * hop;
    const int64_t margin =
        (std::max(frames->framing.frame_length(), frames->framing.pad_length()) / hop + 2) * hop;
    if (length >= kLeastMarginsInSpan * margin) {
      spans.frames_ = std::move(frames);
      spans.length_ = length;
      spans.margin_ = margin;
    }
  }
  std::optional<audio::StoredSound> sound = source.sound_to_share(
      kLeastSpanCount * spans.length_ * format->sample_rate_hz / sample_rate_hz + 1);
  if (!sound || !audio::Converter(*format, choice, sample_rate_hz).skip_to(0)) return std::nullopt;
  spans.sound_ = std::move(*sound);
  return spans;
}

Span SpanAnalysis::compute(int64_t index, Backend& backend) const {
  const int64_t own_first = index * length_;
  const int64_t first = std::max<int64_t>(0, own_first - margin_);
  const int64_t end = own_first + length_ + margin_;
  const std::unique_ptr<audio::Decoder> decoder = sound_.open();
  audio::Converter converter(decoder->format(), choice_, sample_rate_hz_);
  const audio::ResamplerStart start = converter.skip_to(first).value_or(audio::ResamplerStart());
  decoder->seek(start.input);
  audio::ProfileMeter meter(decoder->format().channel_count);
  const auto in_source = [&](int64_t sample) {
    return sample * decoder->format().sample_rate_hz / sample_rate_hz_;
  };
  meter.limit_to(start.input, in_source(own_first), in_source(own_first + length_));
  if (profiles_source_) converter.measure_with(meter);

  Span span;
  Results results;
  const std::unique_ptr<Operation> operation = frames_ ? frames_->make_operation(results) : nullptr;
  const int64_t channels = converter.channels().count;
  if (!operation) span.samples.reserve(length_ * channels);
  const auto step_floats = static_cast<int64_t>(backend.batch_bytes() / 4 / sizeof(float));
  int64_t position = start.output;
  bool has_ended = false;
  std::vector<float> decoded;
  while (position < end && !has_ended) {
    const int64_t floats = std::min(step_floats, (end - position) * channels + kLeastReadFloats);
    decoder->read(converter.read_count(floats), decoded);
    has_ended = decoded.empty();
    std::span<const float> samples = has_ended ? converter.flush() : converter.process(decoded);
    const int64_t count = std::ssize(samples) / channels;
    samples = samples.first(std::min(end - position, count) * channels);
    samples = samples.subspan(std::clamp(first - position, int64_t{0}, count) * channels);
    position += count;
    if (!operation) {
      span.samples.insert(span.samples.end(), samples.begin(), samples.end());
      continue;
    }
    operation->push(samples);
    if (has_ended && position < end) operation->finish();
    run_steps(*operation, backend);
  }

  while (profiles_source_ && meter.needs_more() && !has_ended) {
    decoder->read(kLeastReadFloats, decoded);
    has_ended = decoded.empty();
    meter.add(decoded);
  }

  span.is_last = position < end;
  if (profiles_source_) span.profile = meter.finish(span.is_last);
  span.end_sample = span.is_last ? position : own_first + length_;
  if (frames_) {
    const int64_t first_row = (own_first - first) / frames_->framing.hop;
    take_rows(results, first_row,
              span.is_last ? INT64_MAX : first_row + length_ / frames_->framing.hop, span.rows);
  }
  span.damage = decoder->damage();
  span.mix = converter.mix();
  return span;
}

}  // namespace spectrail::core
