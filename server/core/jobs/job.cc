#include "server/core/jobs/job.h"

#include <algorithm>
#include <utility>

namespace spectrail::core {
namespace {

constexpr double kRoundingS = 1e-4;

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
  std::optional<Step> step = next_step(step_bytes);
  if (!step && !operations_finished_) {
    // The last frames then share a step with the rest.
    if (const bool may_have_ended = feed(step_bytes); may_have_ended) feed(step_bytes);
    step = next_step(step_bytes);
  }
  if (step) quota_.check_step(*step);
  if (!step && operations_finished_) state_ = State::kDone;
  return step;
}

std::optional<Step> Job::next_step(size_t step_bytes) {
  for (const auto& operation : operations_) {
    if (std::optional<Step> step = operation->next_step(step_bytes)) return step;
  }
  return std::nullopt;
}

void Job::open_operations(audio::Format source_format) {
  const auto max_duration_s = static_cast<double>(quota_.limits().duration_s);
  if (source_->outlasts(max_duration_s)) quota_.check_duration(max_duration_s + 1);
  Header header = open(source_format, results_, operations_);
  quota_.check_header(header);
  takes_audio_ = header.source_format.has_value();
  for (const ArrayInfo& array : results_.arrays) {
    const size_t row_bytes = array.row_floats() * kFloatBytes;
    require(row_bytes <= kMaxRowBytes,
            "a frame of {} would take {} bytes, and a message holds {}; use a smaller n_fft or "
            "fewer channels",
            array.name, row_bytes, kMaxRowBytes);
  }
  if (const auto count = source_->sample_count(); count && takes_audio_) {
    for (const auto& operation : operations_)
      operation->expect(*count * header.format.sample_rate_hz / source_format.sample_rate_hz + 1);
  }
  if (cores_ != nullptr && cores_->count() > 1) {
    if (auto analysis = plan_spans(*source_, header.format.sample_rate_hz, operations_))
      spans_ = std::make_unique<SpanPool>(std::move(*analysis), *cores_);
  }
  header.arrays = results_.arrays;
  header.warnings = results_.report.warnings;
  unsent_header_ = std::move(header);
}

// Returns whether the source has all its input, and gave less than it was asked for.
bool Job::feed(size_t step_bytes) {
  std::span<const float> rows;
  bool is_short = false;
  if (const std::optional<audio::Format> format = source_->format()) {
    if (!std::exchange(opened_, true)) open_operations(*format);
    if (spans_) {
      feed_span(*spans_, *format);
      return false;
    }
    // Half of a step is left for its output.
    const int64_t count = read_count(static_cast<int64_t>(step_bytes / 2 / sizeof(float)));
    rows = source_->read(count);
    is_short = std::ssize(rows) < count * format->channel_count;
    read_count_ += std::ssize(rows) / format->channel_count;
    input_s_ += static_cast<double>(rows.size()) / format->channel_count / format->sample_rate_hz;
    if (source_->is_file()) quota_.check_duration(input_s_ - kRoundingS);
  }
  if (rows.empty() && !input_closed_) {
    state_ = State::kNeedsInput;
    return false;
  }
  operations_finished_ = rows.empty();
  rows = operations_finished_ ? flush(results_.report) : convert(rows);
  const bool stays = source_->lends(rows);
  for (const auto& operation : operations_)
    stays ? operation->push_in_place(rows) : operation->push(rows);
  if (!operations_finished_) return is_short && input_closed_;
  note_profile(finish_profile(), source_->format().value_or(audio::Format()));
  if (auto warning = source_->warning()) results_.report.warnings.push_back(std::move(*warning));
  for (const auto& operation : operations_) operation->finish();
  return false;
}

void Job::feed_span(SpanPool& spans, audio::Format format) {
  const Span span = spans.next();
  input_s_ = static_cast<double>(span.end_sample - 1) / spans.sample_rate_hz();
  quota_.check_duration(input_s_ - kRoundingS);
  for (const auto& operation : operations_) {
    for (const Block& rows : span.rows) operation->push_span_rows(rows);
    if (!span.samples.empty()) operation->push(span.samples);
  }
  operations_finished_ = span.is_last;
  if (!operations_finished_) return;
  results_.report.sample_count = span.end_sample;
  note_profile(span.profile, format);
  for (const auto& warning : {span.mix.warning(), span.damage.warning()}) {
    if (warning) results_.report.warnings.push_back(*warning);
  }
  for (const auto& operation : operations_) operation->finish();
}

void Job::note_profile(const std::optional<audio::ProfileSums>& sums, audio::Format format) {
  if (sums) profile_.emplace(sums->profile(format)).codec = source_->codec();
}

std::vector<Event> Job::take_events() {
  std::vector<Event> events;
  if (unsent_header_) events.emplace_back(std::move(*unsent_header_));
  unsent_header_.reset();
  for (Block& block : results_.blocks) {
    if (takes_audio_) quota_.add_output(block.values.size() * sizeof(float), input_s_);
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
