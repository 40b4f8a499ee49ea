#include "client/dataset/stores/output_folder.h"

#include <fcntl.h>

#include "client/dataset/files/names.h"
#include "client/dataset/stores/parameters.h"
#include "client/dataset/stores/statistics.h"
#include "client/dataset/support/usage_error.h"

namespace spectrail::dataset {
namespace {

namespace fs = std::filesystem;

// Removes only what the journal names, and nothing outside the folder, whatever the journal says.
void discard_results(const Layout& layout, const Parameters& parameters, const Log& log) {
  if (!fs::exists(layout.journal())) return;
  const auto discard = [&](const std::string& name) { fs::remove(layout.folder / confined(name)); };
  const Journal journal(layout.journal(), log);
  journal.for_each([&](const Journal::Found& found) {
    for (const journal::Extent& extent : found.record.extents()) {
      if (found.record.pack() == 0) discard(found.record.name() + extent.suffix());
    }
  });
  for (const journal::Seal& seal : journal.seals()) {
    for (const journal::Extent& file : seal.files())
      discard(layout.pack_stem(seal.number()) + file.suffix());
  }
  for (const auto& [feature, options] : parameters.features) {
    if (parameters.format == "kaldi") discard(layout.script(feature).filename());
  }
  remove_statistics(layout);
  fs::remove(layout.index());
}

// Without its parameters, as after `rm -r DIR/*`, a journal means nothing.
void discard_journals(const Layout& layout) {
  std::vector<fs::path> folders;
  for (const fs::directory_entry& entry : fs::directory_iterator(layout.state())) {
    if (entry.is_directory()) folders.push_back(entry);
  }
  for (const fs::path& folder : folders) fs::remove_all(folder);
}

void require_room(const Layout& layout, const Parameters& run) {
  std::vector<fs::path> paths{layout.index(), layout.statistics(),
                              Layout{layout.folder}.statistics()};
  for (const auto& [feature, options] : run.features) {
    if (run.format == "kaldi") paths.push_back(layout.script(feature));
  }
  for (const fs::path& path : paths) {
    if (!fs::exists(path)) continue;
    throw UsageError(path.string() + " would be overwritten: move it, or choose another folder");
  }
}

}  // namespace

OutputFolder::OutputFolder(const v1::AnalyzeConfig& config, const OutputOptions& options,
                           Shard shard, const Log& log)
    : layout{options.folder, shard} {
  create_folder(layout.state());
  const File lock(layout.state() / "lock", O_RDWR | O_CREAT);
  lock.lock([] {});

  std::optional<Parameters> stored = Parameters::read(layout.parameters());
  if (stored && options.restart) {
    for (int index = 0; index < stored->shard_count; ++index)
      discard_results({layout.folder, {index, stored->shard_count}}, *stored, log);
    fs::remove(layout.parameters());
    stored.reset();
  }
  const Parameters run = Parameters::of_run(config, options, shard.count);
  Parameters parameters = stored.value_or(run);
  try {
    parameters.admit(run);
  } catch (const Error& difference) {
    throw UsageError(
        fmt::format("{} holds results of other parameters: {}. Choose another folder, or delete "
                    "those results with --restart",
                    layout.folder.string(), difference.what()));
  }
  if (!fs::exists(layout.parameters())) require_room(layout, run);
  if (!stored) discard_journals(layout);

  create_folder(layout.shard_state());
  journal = std::make_unique<Journal>(layout.journal(), log);
  temporaries = std::make_unique<TemporaryFolder>(layout.shard_state() / "drafts");
  if (parameters == stored) return;
  TemporaryFile json(*temporaries);
  json.append(parameters.to_json());
  // A new tree has nothing to lose before its first sync, and a short run is spared the wait.
  json.publish(layout.parameters(), stored || options.format != v1::OUTPUT_FORMAT_NPY);
}

}  // namespace spectrail::dataset
