#include "client/cli/commands/commands.h"
#include "client/cli/output/console.h"
#include "client/dataset/files/atomic_file.h"
#include "client/dataset/files/names.h"
#include "client/dataset/support/usage_error.h"

namespace spectrail::cli {

int report_on_dataset(const ReportFlags& flags) {
  if (!flags.picture.empty() && dataset::extension_of(flags.picture) != ".png")
    throw dataset::UsageError("the picture's name must end in .png");
  const dataset::Overview overview = dataset::read_overview(flags.folder);
  fmt::print("{}", overview.text);
  if (flags.picture.empty()) return kExitDone;
  dataset::AtomicFile file(flags.picture);
  file.write_at(0, plot::plot_distributions(overview).png());
  file.commit();
  return kExitDone;
}

}  // namespace spectrail::cli
