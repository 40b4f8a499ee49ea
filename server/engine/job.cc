#include "server/engine/job.h"

#include <algorithm>
#include <utility>

namespace spectrail::engine {
namespace {

constexpr double kRoundingS = 1e-4;

void append_in_pieces(Block block, std::vector<Event>& events) {
  const int64_t row_floats = block.array.row_floats();
  const int64_t rows = block.row_count();
  const int64_t max_rows = std::max<int64_t>(1, int64_t{kMaxBlockBytes} / kFloatBytes / row_floats);
  if (rows <= max_rows) {
    events.emplace_back(std::move(block));
    return;
  }
  for (int64_t row = 0; row < rows; row += max_rows) {
    const auto values = block.values.begin();
    events.emplace_back(
        Block{block.array,
              block.first_row + row,
              {values + row * row_floats, values + std::min(rows, row + max_rows) * row_floats}});
  }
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

std::optional<Step> Job::advance(size_t step_bytes) {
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
    // Half of a step is left for its output.
    const int64_t count = read_count(static_cast<int64_t>(step_bytes / 2 / sizeof(float)));
    rows = source_->read(count);
    is_short = std::ssize(rows) < count * format->channel_count;
    input_s_ += static_cast<double>(rows.size()) / format->channel_count / format->sample_rate_hz;
    if (source_->is_file()) quota_.check_duration(input_s_ - kRoundingS);
  }
  if (rows.empty() && !input_closed_) {
    state_ = State::kNeedsInput;
    return false;
  }
  operations_finished_ = rows.empty();
  rows = operations_finished_ ? flush(results_.report) : convert(rows);
  for (const auto& operation : operations_) operation->push(rows);
  if (!operations_finished_) return is_short && input_closed_;
  if (auto warning = source_->warning()) results_.report.warnings.push_back(std::move(*warning));
  for (const auto& operation : operations_) operation->finish();
  return false;
}

std::vector<Event> Job::take_events() {
  std::vector<Event> events;
  if (unsent_header_) events.emplace_back(std::move(*unsent_header_));
  unsent_header_.reset();
  for (Block& block : results_.blocks) {
    if (takes_audio_) quota_.add_output(block.values.size() * sizeof(float), input_s_);
    append_in_pieces(std::move(block), events);
  }
  results_.blocks.clear();
  if (state_ == State::kDone) events.emplace_back(Summary{std::move(results_.report), backends_});
  return events;
}

void Job::note_backend(std::string_view name) {
  if (std::ranges::find(backends_, name) == backends_.end()) backends_.emplace_back(name);
}

}  // namespace spectrail::engine
