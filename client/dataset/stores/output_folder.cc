#include "client/dataset/stores/output_folder.h"

#include <fcntl.h>

#include <algorithm>

#include "client/dataset/files/names.h"
#include "client/dataset/stores/statistics.h"
#include "client/dataset/support/usage_error.h"

namespace spectrail::dataset {
namespace {

namespace fs = std::filesystem;

// Removes only what the journal names, and nothing outside the folder, whatever the journal says.
void discard_results(const Layout& layout, const Parameters& parameters, Destination& destination,
                     const Log& log) {
  destination.fetch_journal(layout.journal());
  if (!fs::exists(layout.journal())) return;
  const auto discard = [&](const std::string& name) {
    destination.remove(layout.folder / confined(name));
  };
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
  std::ranges::for_each(journal.own_files(), discard);
  remove_statistics(layout, destination);
  destination.remove(layout.index());
}

void require_room(const Layout& layout, const Parameters& run, const Destination& destination) {
  std::vector<fs::path> paths{layout.index(), layout.statistics(),
                              Layout{layout.folder}.statistics()};
  for (const auto& [feature, options] : run.features) {
    if (run.format == "kaldi") paths.push_back(layout.script(feature));
  }
  for (const fs::path& path : paths) {
    if (!destination.size_of(path)) continue;
    throw UsageError(destination.address_of(path) +
                     " would be overwritten: move it, or choose another folder");
  }
}

}  // namespace

OutputFolder::OutputFolder(const v1::AnalyzeConfig& config, const OutputOptions& options,
                           Shard shard, const Log& log)
    : destination(std::make_unique<Destination>(options.folder, shard, log)),
      layout{destination->folder(), shard} {
  create_folder(layout.state());
  const File lock(layout.state() / "lock", O_RDWR | O_CREAT);
  lock.lock([] {});

  destination->fetch(layout.parameters());
  std::optional<Parameters> stored = Parameters::read(layout.parameters());
  if (stored && options.restart) {
    for (int index = 0; index < stored->shard_count; ++index)
      discard_results({layout.folder, {index, stored->shard_count}}, *stored, *destination, log);
    destination->remove(layout.parameters());
    stored.reset();
  }
  const Parameters run = Parameters::of_run(config, options, shard.count);
  const Parameters parameters = joined_parameters(stored, run, options);
  if (!fs::exists(layout.parameters())) require_room(layout, run, *destination);
  // Without its parameters, as after `rm -r DIR/*`, a journal means nothing.
  if (!stored) destination->remove_journals(layout);

  create_folder(layout.shard_state());
  destination->fetch_journal(layout.journal());
  journal = std::make_unique<Journal>(layout.journal(), log);
  temporaries = std::make_unique<TemporaryFolder>(layout.shard_state() / "drafts");
  if (parameters == stored) return;
  TemporaryFile json(*temporaries);
  json.append(parameters.to_json());
  // A new tree has nothing to lose before its first sync, and a short run is spared the wait.
  publish(json, layout.parameters(), stored || options.format != v1::OUTPUT_FORMAT_NPY);
}

void OutputFolder::publish(TemporaryFile& file, const fs::path& path, bool durably) const {
  file.publish(path, durably);
  destination->send(path);
}

void OutputFolder::publish_own(TemporaryFile& file, const std::string& name, const Log& log) const {
  const fs::path path = layout.folder / name;
  if (!journal->own_files().contains(name) && destination->size_of(path)) {
    log("warning", destination->address_of(path),
        "it is not this job's, so the job's own is not written");
    return;
  }
  journal->add_own_file(name);
  publish(file, path);
}

Parameters joined_parameters(const std::optional<Parameters>& stored, const Parameters& run,
                             const OutputOptions& options) {
  Parameters parameters = stored.value_or(run);
  try {
    parameters.admit(run);
  } catch (const Error& difference) {
    throw UsageError(
        fmt::format("{} holds results of other parameters: {}. Choose another folder, or delete "
                    "those results with --restart",
                    options.folder.string(), difference.what()));
  }
  return parameters;
}

}  // namespace spectrail::dataset
