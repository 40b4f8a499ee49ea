#include <fcntl.h>
#include <unistd.h>

#include <algorithm>

#include "client/dataset/files/checksum.h"
#include "client/dataset/stores/store.h"
#include "kernels/support/error.h"

namespace spectrail::dataset {
namespace {

// A folder of such a name would block one of the job's own files.
bool is_reserved(std::string_view top_folder) {
  const auto is_like = [&](std::string_view start, std::string_view end) {
    return top_folder.starts_with(start) && top_folder.ends_with(end);
  };
  return top_folder == ".spectrail" || top_folder == "spectrail.json" ||
         is_like("index", ".jsonl") || is_like("statistics", ".npz");
}

class TreeStore final : public Store {
 public:
  TreeStore(const Layout& layout, const v1::AnalyzeConfig& config, Journal& journal)
      : folder_(layout.folder / ""), config_(&config), journal_(&journal) {}

  bool is_ordered() const override { return false; }

  bool holds(const Journal::Found& found, const journal::Output& output) const override {
    const journal::Extent& extent = extent_of(found.record, output);
    const std::string path = folder_ + found.record.name() + extent.suffix();
    const std::optional<Stamp> stamp = stamp_of(path);
    return stamp && stamp->size_bytes == extent.byte_count() &&
           (found.is_synced || matches(File(path, O_RDONLY), extent));
  }

  void put(Record record, Contents& contents, const Record& earlier) override {
    std::vector<FeatureFile>& files = contents.files;
    const std::string stem = folder_ + record.name();
    if (const size_t slash = record.name().find('/');
        slash != std::string::npos && !files.empty()) {
      const std::string top_folder = record.name().substr(0, slash);
      require(!is_reserved(top_folder), "its results would lie in {}, a name that the job needs",
              quote(top_folder));
      create_folder(std::filesystem::path(stem).parent_path());
    }
    for (FeatureFile& file : files) {
      journal::Extent& extent = *record.add_extents();
      extent.set_suffix("." + file.name());
      extent.set_byte_count(file.temporary->size());
      Checksum checksum;
      file.temporary->read_from(0, [&](std::string_view piece) { checksum.add(piece); });
      extent.set_checksum(checksum.value());
      file.output.set_suffix(extent.suffix());
      file.output.set_byte_count(extent.byte_count());
      *record.add_outputs() = file.output;
      file.temporary->publish(stem + extent.suffix());
    }
    // Outdated results of another run's features stay until that run is repeated.
    for (const journal::Output& output : earlier.outputs()) {
      const bool is_kept =
          std::ranges::count(record.outputs(), output.feature(), &journal::Output::feature) > 0;
      if (!is_kept && std::ranges::count(config_->features(), output.feature()) > 0)
        unlink((stem + output.suffix()).c_str());
    }
    journal_->add(record);
  }

  void remove(const Record& earlier, const Record& replacement) override {
    for (const journal::Extent& extent : earlier.extents())
      std::filesystem::remove(folder_ + earlier.name() + extent.suffix());
    journal_->add(replacement);
  }

  void finish() override {}

  void read_outputs(const ReadOutput& read) const override {
    journal_->for_each([&](const Journal::Found& found) {
      for (const journal::Output& output : found.record.outputs())
        read(found.record, output, *open_whole(folder_ + found.record.name() + output.suffix()));
    });
  }

  std::optional<std::string> stem_of(const Record& record) const override { return record.name(); }

 private:
  std::string folder_;  // with its closing slash
  const v1::AnalyzeConfig* config_;
  Journal* journal_;
};

}  // namespace

std::unique_ptr<Store> make_tree_store(const Layout& layout, const v1::AnalyzeConfig& config,
                                       Journal& journal) {
  return std::make_unique<TreeStore>(layout, config, journal);
}

}  // namespace spectrail::dataset
