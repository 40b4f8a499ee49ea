#include "client/dataset/jobs/each_file.h"

#include <algorithm>
#include <atomic>
#include <mutex>

#include "client/dataset/jobs/segment_batch.h"
#include "client/dataset/jobs/worker_pool.h"
#include "client/dataset/support/stop.h"
#include "client/dataset/support/urls.h"
#include "kernels/support/error.h"

namespace spectrail::dataset {
namespace {

static_assert(SegmentBatch::kMaxCount < WorkerPool::kMaxWaitingCount);

bool is_small(const Input& input) {
  constexpr int64_t kMaxBytes = int64_t{256} << 10;
  return input.content ? input.content->size() <= kMaxBytes
                       : input.stamp && !is_url(input.path) && input.stamp->size_bytes <= kMaxBytes;
}

class Run {
 public:
  Run(Connection& connection, FileJob& job, JobReport& job_report, std::optional<int> files_at_once)
      : connection_(&connection),
        job_(&job),
        job_report_(&job_report),
        files_at_once_(files_at_once) {}

  // Throws if the job had to stop.
  void work_through(const Listing& listing) {
    {
      WorkerPool pool(job_->is_ordered());
      list_inputs(
          listing,
          {.take = [&](Input input) { take(std::move(input), pool); },
           .skip = [&] { job_report_->add_not_audio(); },
           .warn = [&](auto subject, auto text) { job_report_->log()("warning", subject, text); },
           .distrust =
               [&](const Input& archive, bool is_damaged) {
                 listed_.distrusted.push_back({archive, is_damaged});
               }});
      submit_batch(pool);
    }
    if (has_stopped_) throw Stop(stop_cause_);
    job_->finish(listed_, *job_report_);
  }

  void stop(const std::exception& error) {
    std::call_once(first_stop_, [&] { stop_cause_ = error.what(); });
    has_stopped_ = true;
  }

 private:
  void take(Input input, WorkerPool& pool) {
    if (has_stopped_) throw Stop(stop_cause_);
    if (input.problem.empty()) job_->rename(input);
    if (!listed_.add(input)) {
      job_report_->add_repeated();
      return;
    }
    if (input.read_content && input.problem.empty() && !load_unless_done(input)) return;
    input.read_content = nullptr;
    // Whole files wait only behind segments, and an archive's members are too large to wait at all.
    const bool waits = !input.content && (input.segment || !batch_.is_empty());
    if (batch_.ends_before(input)) submit_batch(pool);
    batch_.add({listed_count_++, std::move(input)});
    if (!waits) submit_batch(pool);
  }

  void submit_batch(WorkerPool& pool) {
    for (std::vector<SegmentBatch::Row>& rows : batch_.take()) {
      if (has_stopped_) return;
      WorkerPool::Series series;
      for (SegmentBatch::Row& row : rows) {
        series.push_back({row.number, [this, input = std::make_shared<Input>(std::move(row.input))](
                                          const auto& before_long_work) {
                            return work_on(input, before_long_work);
                          }});
      }
      pool.submit(std::move(series), files_at_once_.value_or(std::min(
                                         kMaxFilesAtOnce, connection_->usual_files_at_once())));
    }
  }

  // An archive is read front to back, and so on the listing's thread.
  bool load_unless_done(Input& member) {
    try {
      if (is_done(member)) return false;
      member.content = member.read_content();
    } catch (const std::runtime_error& error) {
      if (concerns_every_input(error)) throw;
      member.problem = error.what();
    }
    return true;
  }

  bool is_done(const Input& input) {
    if (!job_->is_done(input)) return false;
    job_report_->add_done_before();
    return true;
  }

  WorkerPool::LastPart work_on(const std::shared_ptr<Input>& input,
                               const std::function<void()>& before_long_work) {
    WorkerPool::LastPart last_part = [] {};
    try {
      if (has_stopped_) return last_part;
      require(input->problem.empty(), "{}", input->problem);
      // Listing a URL's folder has told its stamp.
      const bool has_stamp = input->stamp && (input->open_recording || is_url(input->path));
      if (!input->content && !has_stamp) input->stamp = fetch_stamp(input->path);
      if (!input->content && is_done(*input)) return last_part;
      if (!is_small(*input)) before_long_work();
      FileJob::Worked worked;
      const bool may_repeat = input->content || input->stamp;
      connection_->call(may_repeat,
                        [&](const Service& service) { worked = job_->work(service, *input); });
      last_part = [this, input, worked = std::move(worked)] { commit(*input, worked); };
    } catch (const std::exception& error) {
      if (concerns_every_input(error)) stop(error);
      last_part = [this, input, cause = std::string(error.what())] { fail(*input, cause); };
    }
    input->content.reset();
    input->attachments.clear();
    input->open_recording = nullptr;
    return last_part;
  }

  // Nothing is kept after a stop, since a rerun could not put it in its order.
  void commit(const Input& input, const FileJob::Worked& worked) {
    if (has_stopped_) return;
    try {
      worked.commit();
      job_report_->add_done(input.label(), worked.outcome);
    } catch (const std::exception& error) {
      if (concerns_every_input(error)) stop(error);
      fail(input, error.what());
    }
  }

  void fail(const Input& input, std::string_view cause) {
    if (has_stopped_) return;
    job_report_->add_failed(input.label(), cause);
    try {
      job_->note_failure(input, cause);
    } catch (const std::exception& error) {
      stop(error);
    }
  }

  Connection* connection_;
  FileJob* job_;
  JobReport* job_report_;
  std::optional<int> files_at_once_;
  Listed listed_;
  SegmentBatch batch_;
  int64_t listed_count_ = 0;
  std::once_flag first_stop_;
  std::string stop_cause_;
  std::atomic<bool> has_stopped_ = false;
};

}  // namespace

void for_each_file(const Listing& listing, Connection& connection, FileJob& job, JobReport& report,
                   std::optional<int> files_at_once, std::stop_token stop) {
  Run run(connection, job, report, files_at_once);
  const std::stop_callback on_stop(std::move(stop), [&] { run.stop(Stop("it was interrupted")); });
  run.work_through(listing);
}

}  // namespace spectrail::dataset
