#include "client/dataset/stores/output_folder.h"

#include <fcntl.h>

#include <algorithm>

#include "client/dataset/files/checksum.h"
#include "client/dataset/files/names.h"
#include "client/dataset/files/spools.h"
#include "client/dataset/stores/sealed_packs.h"
#include "client/dataset/stores/statistics.h"
#include "client/dataset/support/usage_error.h"

namespace spectrail::dataset {
namespace {

namespace fs = std::filesystem;

// Removes only what the journal names or has lost, and nothing outside the folder, whatever the
// journal says.
void discard_results(const Layout& layout, const Parameters& parameters, Destination& destination) {
  destination.fetch_journal(layout.journal());
  if (!fs::exists(layout.journal())) return;
  const auto discard = [&](const std::string& name) {
    destination.remove(layout.folder / confined(name));
  };
  const Journal journal(layout.journal(), Journal::Mode::kRead);
  journal.for_each([&](const Journal::Found& found) {
    for (const journal::Extent& extent : found.record.extents()) {
      if (found.record.pack() == 0) discard(found.record.name() + extent.suffix());
    }
  });
  for (const journal::Seal& seal : journal.seals()) {
    for (const journal::Extent& file : seal.files())
      discard(layout.pack_stem(seal.number()) + file.suffix());
  }
  if (journal.damage() != Journal::Damage::kNone && parameters.format != "npy") {
    for (const auto& [number, paths] : unsealed_pack_files(layout, destination, journal)) {
      for (const fs::path& path : paths) destination.remove(path);
    }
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

// The first of those that this run needs, and another run has.
std::optional<fs::path> journal_in_use(const Layout& layout, bool needs_all) {
  for (const fs::directory_entry& entry : fs::directory_iterator(layout.state())) {
    const fs::path journal = entry.path() / layout.journal().filename();
    if ((needs_all || journal == layout.journal()) && stamp_of(journal) &&
        !File(journal, O_RDWR).try_lock())
      return journal;
  }
  return std::nullopt;
}

bool has_same_bytes(const TemporaryFile& file, std::shared_ptr<const Spool> other) {
  if (file.size() != other->size()) return false;
  Checksum own;
  Checksum others;
  file.read_from(0, [&](std::string_view piece) { own.add(piece); });
  for_each_piece(std::move(other), [&](std::string_view piece) { others.add(piece); });
  return own.value() == others.value();
}

}  // namespace

OutputFolder::OutputFolder(const v1::AnalyzeConfig& config, const OutputOptions& options,
                           Shard shard, const Log& log)
    : destination(std::make_unique<Destination>(options.folder, shard, log)),
      layout{destination->folder(), shard} {
  create_folder(layout.state());
  const Parameters run = Parameters::of_run(config, options, shard.count);
  std::optional<File> lock;
  std::optional<Parameters> stored;
  // Every shard needs the folder's lock to begin, so no run waits for another while it has that.
  while (true) {
    lock.emplace(layout.state() / "lock", O_RDWR | O_CREAT).lock([] {});
    destination->fetch(layout.parameters());
    stored = Parameters::read(layout.parameters());
    if (!options.restart) joined_parameters(stored, run, options);
    const std::optional<fs::path> in_use = journal_in_use(layout, options.restart);
    if (!in_use) break;
    const File awaited(*in_use, O_RDWR);
    lock.reset();
    awaited.lock(
        [&] { log("note", "", "waiting for another run that writes to the same folder"); });
  }

  if (stored && options.restart) {
    options.before_deleting();
    for (int index = 0; index < stored->shard_count; ++index)
      discard_results({layout.folder, {index, stored->shard_count}}, *stored, *destination);
    destination->remove(layout.parameters());
    stored.reset();
  }
  const Parameters parameters = joined_parameters(stored, run, options);
  if (!fs::exists(layout.parameters())) require_room(layout, run, *destination);
  // Without its parameters, as after `rm -r DIR/*`, a journal means nothing.
  if (!stored) destination->remove_journals(layout);

  create_folder(layout.shard_state());
  destination->fetch_journal(layout.journal());
  journal = std::make_unique<Journal>(layout.journal(), Journal::Mode::kWrite);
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
  // A damaged journal may have lost its claim.
  if (!journal->own_files().contains(name) && destination->size_of(path) &&
      !has_same_bytes(file, destination->open(path))) {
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
    const bool is_shared = parameters.shard_count > 1 || run.shard_count > 1;
    throw UsageError(fmt::format(
        "{} holds results of other parameters: {}. {}", options.folder.string(), difference.what(),
        is_shared ? "Give the same flags as the other shards, or choose another folder"
                  : "Choose another folder, or delete those results with --restart"));
  }
  return parameters;
}

}  // namespace spectrail::dataset
