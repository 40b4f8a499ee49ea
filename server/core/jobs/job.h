#pragma once

#include <cstddef>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "kernels/ops/features.h"
#include "server/audio/source.h"
#include "server/core/event.h"
#include "server/core/jobs/quota.h"
#include "server/core/jobs/span_pool.h"

namespace spectrail {
class Unpacker;
}

namespace spectrail::core {

// An idle thread must not sit on the memory of one outsize step.
inline constexpr size_t kMaxKeptBatchBytes = size_t{64} << 20;

// The work of one call: a source of rows, and the operation that they feed. One thread at a time.
// Constructors are cheap, so that gRPC's threads may call them; the work starts in advance().
class Job {
 public:
  enum class State { kRunnable, kNeedsInput, kDone };

  Job() = default;
  Job(const Job&) = delete;
  Job& operator=(const Job&) = delete;
  virtual ~Job() = default;

  // Before the first advance(). They must outlive the job. Throws Error if its parameters pass
  // them.
  void hold_to(const Limits& limits) {
    quota_ = Quota(limits);
    check_parameters();
  }
  Quota& quota() { return quota_; }

  // Throws Error for what no input could make right. The first advance() calls it, unless it is
  // waived.
  virtual void check() const {}
  void waive_check() { needs_check_ = false; }

  // About the parameters. They go into the header and the summary.
  void add_warnings(const std::vector<std::string>& warnings) {
    results_.report.warnings.insert(results_.report.warnings.end(), warnings.begin(),
                                    warnings.end());
  }

  // Before the first advance(), in place of accept(). The source holds all of the input.
  void read_from(std::unique_ptr<audio::Source> source, size_t byte_count);

  bool has_input() const { return source_ != nullptr; }

  // Before the first advance(). A long file is then worked on by all of these that are idle, on
  // the CPU. They must outlive the job.
  void spread_over(Cores& cores) { cores_ = &cores; }

  // Whether its steps will go to a GPU, which then takes on more of the work.
  void set_for_gpu(bool is_for_gpu) { is_for_gpu_ = is_for_gpu; }

  // Only in the state kNeedsInput. `last` marks the end of the input.
  void accept(std::string bytes, bool last);

  // Does a bounded amount of host work. If that yields a step, run it before calling again.
  std::optional<Step> advance(size_t step_bytes);

  State state() const { return state_; }
  std::optional<double> progress() const;

  // Everything that has come out since the last call.
  std::vector<Event> take_events();

  void note_backend(std::string_view name);

 protected:
  // Against the quota. It runs before any input is looked at, so that its verdict comes first.
  virtual void check_parameters() {}

  // Makes a source that takes the bytes of accept().
  virtual std::unique_ptr<audio::Source> start() = 0;

  // Makes the operation, once the source's format is known. The base fills in what that declares.
  virtual Header open(audio::Format source_format, Results& results,
                      std::unique_ptr<Operation>& operation) = 0;

  // After open(), for a job whose spans can take the place of all that follow.
  virtual std::optional<SpanAnalysis> plan_spans(const audio::Source& /*source*/,
                                                 int /*sample_rate_hz*/,
                                                 const Operation& /*operation*/) const {
    return std::nullopt;
  }

  // Rows of the source to read for about `floats` of input to the operation.
  virtual int64_t read_count(int64_t floats) const = 0;

  // Checks the source's rows and converts them for the operation.
  virtual std::span<const float> convert(std::span<const float> rows) = 0;
  virtual std::span<const float> flush() { return {}; }
  // If the operation takes packed samples.
  virtual Unpacker* unpacker() const { return nullptr; }

  // Once all is computed.
  virtual void conclude(Report& /*report*/) {}
  virtual std::optional<audio::ProfileSums> finish_profile() { return std::nullopt; }

  bool is_for_gpu() const { return is_for_gpu_; }
  int64_t samples_read() const { return read_count_; }

 private:
  void open_operation(audio::Format source_format);
  bool feed(size_t step_bytes);
  void count_input(int64_t sample_count, audio::Format format);
  void push(std::span<const float> rows);
  void feed_span(SpanPool& spans, audio::Format format);
  void take_over_from_unpacker();
  void end();
  void note_profile(const std::optional<audio::ProfileSums>& sums, audio::Format format);

  static const Limits& usual_limits();

  Quota quota_{usual_limits()};
  double input_s_ = 0;      // of audio, so far
  int64_t read_count_ = 0;  // of the source's rows
  State state_ = State::kRunnable;
  std::unique_ptr<audio::Source> source_;
  bool needs_check_ = true;
  bool is_for_gpu_ = false;
  bool takes_audio_ = false;
  bool input_closed_ = false;
  bool operation_finished_ = false;
  Results results_;
  std::unique_ptr<Operation> operation_;
  Cores* cores_ = nullptr;
  std::unique_ptr<SpanPool> spans_;
  std::optional<Header> unsent_header_;
  std::vector<std::string> backends_;
  std::optional<audio::Profile> profile_;
};

}  // namespace spectrail::core
