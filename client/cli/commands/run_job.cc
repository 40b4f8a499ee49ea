#include "client/cli/commands/run_job.h"

#include "client/cli/output/console.h"
#include "client/cli/output/progress.h"

namespace spectrail::cli {

int run_job(const dataset::Listing& listing, const ConnectionFlags& flags,
            std::optional<int> files_at_once,
            const std::function<std::unique_ptr<dataset::FileJob>(dataset::Connection&)>& begin) {
  dataset::JobReport job_report(report);
  const std::unique_ptr<dataset::Connection> connection = connect(flags);
  const std::unique_ptr<dataset::FileJob> job = begin(*connection);
  bool has_stopped = false;
  try {
    const Progress progress(listing, job_report);
    dataset::for_each_file(listing, *connection, *job, job_report, files_at_once);
  } catch (const std::exception& error) {
    report("error", "",
           fmt::format("the job has stopped: {}. Mend that, and run the same command again",
                       error.what()));
    has_stopped = true;
  }
  print_conclusion(job_report);
  return has_stopped || job_report.counts().failed > 0 ? kExitFailed : kExitDone;
}

int run_on_file(const std::filesystem::path& input, const ConnectionFlags& flags,
                const dataset::Connection::Work& work) {
  const std::unique_ptr<dataset::Connection> connection = connect(flags);
  try {
    connection->call(dataset::stamp_of(input).has_value(), work);
  } catch (const std::exception& error) {
    report("error", input.native(), explain(error));
    return kExitFailed;
  }
  return kExitDone;
}

}  // namespace spectrail::cli
