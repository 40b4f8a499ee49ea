// The dataset job. It runs on threads of its own, while the caller's passes on its log and looks
// for Ctrl-C.
#include "client/dataset/extract.h"

#include <nanobind/stl/optional.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include <array>
#include <future>
#include <mutex>
#include <thread>

#include "client/dataset/jobs/local_service.h"
#include "client/dataset/support/text.h"
#include "client/python/extension/python.h"

namespace spectrail::python {
namespace {

using namespace std::chrono_literals;

constexpr auto kProgressPeriod = 10s;
constexpr auto kBusyPatience = 60s;
// A job that waits for another's lock or for a pipe is then left to stop when it can.
constexpr auto kStopPatience = 5s;

// The job's thread shares it, since it may outlive the call.
class Progress {
 public:
  dataset::JobReport report{[this](auto level, auto subject, auto text) {
    const std::scoped_lock lock(mutex_);
    lines_.push_back(
        {std::string(level), fmt::format("{}{}{}", subject, subject.empty() ? "" : ": ", text)});
  }};
  std::stop_source stop;
  std::optional<dataset::DryRun> dry_run;

  void pass_on(const nb::callable& log) {
    std::unique_lock lock(mutex_);
    const auto lines = std::exchange(lines_, {});
    lock.unlock();
    for (const auto& [level, text] : lines) log(level, to_text(dataset::printable(text)));
  }

 private:
  std::mutex mutex_;  // guards lines_
  std::vector<std::array<std::string, 2>> lines_;
};

void wait_for(const std::future<void>& end, Progress& progress, const nb::callable& log) {
  auto next_line = kProgressPeriod;
  for (bool has_ended = false; !has_ended;) {
    without_gil([&] { has_ended = end.wait_for(kSignalPeriod) == std::future_status::ready; });
    progress.pass_on(log);
    raise_if_interrupted();
    if (progress.report.elapsed() < next_line) continue;
    next_line += kProgressPeriod;
    log("note", progress.report.progress(0));
  }
}

nb::tuple extract(const std::vector<nb::bytes>& inputs, const nb::bytes& folder,
                  const nb::bytes& config, const nb::bytes& options, int backend,
                  const nb::bytes& module_folder, std::optional<int> thread_count,
                  std::optional<int> files_at_once, const nb::callable& log) {
  dataset::EngineOptions setup{.backend = static_cast<engine::BackendChoice>(backend),
                               .gpus = engine::GpuOptions{.module_folder = view_of(module_folder)},
                               .limits = core::limits_from_environment()};
  setup.thread_count = thread_count.value_or(setup.thread_count);
  require_within("threads", setup.thread_count, 1, dataset::kMaxFilesAtOnce, {"threads"});
  require_within("jobs", files_at_once.value_or(1), 1, dataset::kMaxFilesAtOnce, {"jobs"});
  std::vector<std::filesystem::path> paths;
  paths.reserve(inputs.size());
  for (const nb::bytes& input : inputs) paths.emplace_back(view_of(input));

  const auto progress = std::make_shared<Progress>();
  std::packaged_task<void()> task([=, output = std::filesystem::path(view_of(folder)),
                                   analysis = parse<v1::AnalyzeConfig>(view_of(config)),
                                   job_options = parse<v1::ExtractOptions>(view_of(options))] {
    const dataset::Extract job(paths, output, analysis, job_options);
    dataset::JobReport& report = progress->report;
    if (job_options.dry_run()) {
      progress->dry_run = job.dry_run(report.log());
      return;
    }
    const std::stop_token stop = progress->stop.get_token();
    const auto connection = dataset::connect_locally(setup, report.log(), kBusyPatience, stop);
    dataset::for_each_file(job.listing(), *connection, *job.begin(*connection, report.log()),
                           report, files_at_once, stop);
  });
  std::future<void> end = task.get_future();
  std::thread(std::move(task)).detach();
  try {
    wait_for(end, *progress, log);
  } catch (const nb::python_error&) {
    progress->stop.request_stop();
    without_gil([&] { end.wait_for(kStopPatience); });
    throw;
  }
  end.get();
  const auto [text, counts] = progress->dry_run.value_or(
      dataset::DryRun{progress->report.conclusion(), progress->report.counts()});
  return nb::make_tuple(counts.done, counts.failed, counts.done_before, counts.audio_s,
                        to_text(text));
}

}  // namespace

void define_extract(nb::module_& module) {
  using nb::literals::operator""_a;
  module.def("extract", extract, "inputs"_a, "folder"_a, "config"_a, "options"_a, "backend"_a,
             "module_folder"_a, "threads"_a.none(), "jobs"_a.none(), "log"_a);
}

}  // namespace spectrail::python
