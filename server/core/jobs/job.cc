#include "server/core/jobs/job.h"

#include <algorithm>
#include <cstring>
#include <utility>

#include "kernels/formulas/float16.h"
#include "kernels/ops/unpacker.h"

namespace spectrail::core {
namespace {

constexpr double kRoundingS = 1e-4;

void require_finite(const Block& block) {
  if (block.array.type != DataType::kFloat16) return;
  uint16_t largest = 0;
  for (size_t i = 0; i < block.packed.size(); i += sizeof largest) {
    uint16_t half = 0;
    std::memcpy(&half, &block.packed[i], sizeof half);
    largest = std::max<uint16_t>(largest, half & INT16_MAX);
  }
  require(largest < kFloat16Infinity,
          "{} reaches 65520, and float16 ends at 65504; leave out --float16 or send_float16",
          block.array.name);
}

}  // namespace

const Limits& Job::usual_limits() {
  static const Limits limits;
  return limits;
}

void Job::accept(std::string bytes, bool last) {
  const size_t byte_count = bytes.size();
  source_->accept(std::move(bytes));
  quota_.add_upload(byte_count, source_->spooled_bytes());
  if (last) source_->close();
  input_closed_ = last;
  state_ = State::kRunnable;
}

void Job::read_from(std::unique_ptr<audio::Source> source, size_t byte_count) {
  if (std::exchange(needs_check_, false)) check();
  source_ = std::move(source);
  quota_.add_upload(byte_count, source_->spooled_bytes());
  source_->close();
  input_closed_ = true;
}

std::optional<Step> Job::advance(size_t step_bytes) {
  if (std::exchange(needs_check_, false)) check();
  if (!source_) source_ = start();
  take_over_from_unpacker();
  const auto next_step = [&] {
    return operation_ ? operation_->next_step(step_bytes) : std::nullopt;
  };
  std::optional<Step> step = next_step();
  if (!step && !operation_finished_) {
    // The last frames then share a step with the rest.
    if (const bool may_have_ended = feed(step_bytes); may_have_ended) feed(step_bytes);
    step = next_step();
  }
  if (step) quota_.check_step(*step);
  if (!step && operation_finished_) end();
  return step;
}

void Job::take_over_from_unpacker() {
  const std::optional<int64_t> taken_floats =
      unpacker() != nullptr ? unpacker()->take_refusal() : std::nullopt;
  if (!taken_floats) return;
  const audio::Format format = source_->format().value_or(audio::Format());
  count_input(*taken_floats / format.channel_count - read_count_, format);
  source_->decode_from(read_count_);
  operation_finished_ = false;
}

void Job::end() {
  state_ = State::kDone;
  if (spans_) return;
  conclude(results_.report);
  note_profile(finish_profile(), source_->format().value_or(audio::Format()));
  if (auto warning = source_->warning()) results_.report.warnings.push_back(std::move(*warning));
}

void Job::open_operation(audio::Format source_format) {
  const auto max_duration_s = static_cast<double>(quota_.limits().duration_s);
  if (source_->outlasts(max_duration_s)) quota_.check_duration(max_duration_s + 1);
  Header header = open(source_format, results_, operation_);
  quota_.check_header(header);
  takes_audio_ = header.source_format.has_value();
  std::ranges::for_each(results_.arrays, require_small_rows);
  if (const auto count = source_->sample_count(); count && takes_audio_) {
    operation_->expect(*count * header.format.sample_rate_hz / source_format.sample_rate_hz + 1);
  }
  if (cores_ != nullptr && cores_->count() > 1) {
    if (auto analysis = plan_spans(*source_, header.format.sample_rate_hz, *operation_))
      spans_ = std::make_unique<SpanPool>(std::move(*analysis), *cores_);
  }
  header.arrays = results_.arrays;
  header.warnings = results_.report.warnings;
  unsent_header_ = std::move(header);
}

// Returns whether the source has all its input, and gave less than it was asked for.
bool Job::feed(size_t step_bytes) {
  const std::optional<audio::Format> format = source_->format();
  if (format && !operation_) open_operation(*format);
  if (format && spans_) {
    feed_span(*spans_, *format);
    return false;
  }
  if (format) {
    // Half of a step is left for its output.
    const int64_t wanted = read_count(static_cast<int64_t>(step_bytes / 2 / sizeof(float)));
    if (auto packed =
            is_for_gpu_ && unpacker() != nullptr ? source_->read_packed(wanted) : std::nullopt) {
      const int64_t count = packed->value_count / format->channel_count;
      count_input(count, *format);
      unpacker()->add(std::move(*packed));
      return count < wanted && input_closed_;
    }
    if (const std::span<const float> rows = source_->read(wanted); !rows.empty()) {
      const int64_t count = std::ssize(rows) / format->channel_count;
      push(convert(rows));
      count_input(count, *format);
      return count < wanted && input_closed_;
    }
  }
  if (!input_closed_) {
    state_ = State::kNeedsInput;
    return false;
  }
  push(flush());
  if (operation_) operation_->finish();
  operation_finished_ = true;
  return false;
}

void Job::count_input(int64_t sample_count, audio::Format format) {
  read_count_ += sample_count;
  input_s_ = static_cast<double>(read_count_) / format.sample_rate_hz;
  if (source_->is_file()) quota_.check_duration(input_s_ - kRoundingS);
}

void Job::push(std::span<const float> rows) {
  if (rows.empty()) return;
  if (unpacker() != nullptr && !unpacker()->is_empty()) {
    unpacker()->add({PackedSamples::Kind::kFloat32,
                     std::ssize(rows),
                     {reinterpret_cast<const char*>(rows.data()), rows.size_bytes()}});
  } else if (operation_) {
    source_->lends(rows) ? operation_->push_in_place(rows) : operation_->push(rows);
  }
}

void Job::feed_span(SpanPool& spans, audio::Format format) {
  const Span span = spans.next();
  input_s_ = static_cast<double>(span.end_sample - 1) / spans.sample_rate_hz();
  quota_.check_duration(input_s_ - kRoundingS);
  for (const Block& rows : span.rows) operation_->push_span_rows(rows);
  operation_->push(span.samples);
  operation_finished_ = span.is_last;
  if (!operation_finished_) return;
  results_.report.sample_count = span.end_sample;
  note_profile(span.profile, format);
  for (const auto& warning : {span.mix.warning(), span.damage.warning()}) {
    if (warning) results_.report.warnings.push_back(*warning);
  }
  operation_->finish();
}

void Job::note_profile(const std::optional<audio::ProfileSums>& sums, audio::Format format) {
  if (sums) profile_.emplace(sums->profile(format)).codec = source_->codec();
}

std::vector<Event> Job::take_events() {
  std::vector<Event> events;
  if (unsent_header_) events.emplace_back(std::move(*unsent_header_));
  unsent_header_.reset();
  for (Block& block : results_.blocks) {
    require_finite(block);
    if (takes_audio_) quota_.add_output(block.bytes().size(), input_s_);
    events.emplace_back(std::move(block));
  }
  results_.blocks.clear();
  if (state_ == State::kDone)
    events.emplace_back(Summary{std::move(results_.report), backends_, profile_});
  return events;
}

std::optional<double> Job::progress() const {
  const std::optional<int64_t> count = source_ ? source_->sample_count() : std::nullopt;
  if (!count || read_count_ == 0) return std::nullopt;
  return static_cast<double>(read_count_) / static_cast<double>(*count);
}

void Job::note_backend(std::string_view name) {
  if (std::ranges::find(backends_, name) == backends_.end()) backends_.emplace_back(name);
}

}  // namespace spectrail::core
