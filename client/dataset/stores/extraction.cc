#include "client/dataset/stores/extraction.h"

#include <algorithm>
#include <mutex>
#include <tuple>

#include "client/dataset/stores/index.h"
#include "client/dataset/stores/output_folder.h"
#include "client/dataset/stores/statistics.h"
#include "client/dataset/stores/store.h"
#include "kernels/support/error.h"
#include "server/engine/ticker.h"

namespace spectrail::dataset {
namespace {

namespace fs = std::filesystem;

// After a power cut, the results of this long are read again to see whether they are whole.
constexpr std::chrono::seconds kSyncPeriod{30};

journal::Version version_of(const Input& input) {
  journal::Version version;
  if (input.stamp) {
    version.set_size_bytes(input.stamp->size_bytes);
    version.set_modified_ns(input.stamp->modified_ns);
  }
  if (input.segment) version.set_offset_s(input.segment->offset_s);
  if (input.segment && input.segment->duration_s)
    version.set_duration_s(*input.segment->duration_s);
  version.set_fields(input.fields);
  return version;
}

// The file that has the right to the record's name.
const std::string& owner_of(const Record& record) {
  return record.named_by().empty() ? record.source() : record.named_by();
}

// An owner that is gone has, as a rule, been moved, and lives on as the newcomer.
bool belongs_to_another(const Record& earlier, const Record& now) {
  std::error_code unknown;
  return !earlier.outputs().empty() && earlier.source() != now.source() &&
         owner_of(earlier) != owner_of(now) && stamp_of(owner_of(earlier)) &&
         !fs::equivalent(owner_of(earlier), owner_of(now), unknown);
}

bool is_unchanged(const Record& earlier, const Record& now) {
  // An id from a manifest may have come to mean another file, of the same size and time.
  const bool is_same_file =
      now.named_by().empty() || earlier.source() == now.source() || !stamp_of(earlier.source());
  return is_same_file && now.version().has_size_bytes() &&
         earlier.version().SerializeAsString() == now.version().SerializeAsString();
}

class Extraction final : public FileJob {
 public:
  Extraction(v1::AnalyzeConfig config, OutputOptions output, Shard shard, Log log)
      : log_(std::move(log)),
        config_(std::move(config)),
        output_(std::move(output)),
        folder_(config_, output_, shard, log_),
        store_(output_.format == v1::OUTPUT_FORMAT_NPY
                   ? make_tree_store(folder_.layout, config_, journal())
                   : make_pack_store(folder_.layout, output_, config_, journal())) {
    // Packs are synced one by one.
    if (!store_->is_ordered()) syncer_.emplace(kSyncPeriod, [this] { sync(); });
  }

  bool is_ordered() const override { return store_->is_ordered(); }

  bool is_done(const Input& input) override {
    const std::optional<Journal::Found> found = journal().find(input.name);
    if (!found) return false;
    const Record& earlier = found->record;
    const Record now = record_of(input);
    require(!belongs_to_another(earlier, now),
            "its results would overwrite those of {}, from an earlier run", owner_of(earlier));
    const auto is_held = [&](const std::string& feature) {
      const auto output = std::ranges::find(earlier.outputs(), feature, &journal::Output::feature);
      return output != earlier.outputs().end() && store_->holds(*found, *output);
    };
    if (!is_unchanged(earlier, now) || !std::ranges::all_of(config_.features(), is_held))
      return false;
    if (!earlier.error().empty() || earlier.source() != now.source() ||
        earlier.named_by() != now.named_by()) {
      Record renewed = earlier;
      renewed.clear_error();
      renewed.set_source(now.source());
      renewed.set_named_by(now.named_by());
      journal().add(renewed);
    }
    return true;
  }

  Worked work(const Service& service, const Input& input) override {
    FeatureFiles writer(config_, output_.float16, *folder_.temporaries);
    Outcome outcome;
    service.analyze(config_, open_audio(input), [&](v1::AnalyzeResponse& response) {
      writer.write(response);
      outcome.note(response);
    });

    Record record = record_of(input);
    record.set_sample_rate_hz(outcome.header.sample_rate_hz());
    record.set_sample_count(outcome.summary.sample_count());
    *record.mutable_warnings() = outcome.summary.warnings();
    const auto files = std::make_shared<std::vector<FeatureFile>>(writer.finish(outcome.summary));
    return {std::move(outcome), [this, record = std::move(record), files] { put(record, *files); }};
  }

  void note_failure(const Input& input, std::string_view cause) override {
    Record record = record_of(input);
    record.set_error(std::string(cause));
    const Record earlier = earlier_record(input.name);
    if (input.name.empty() || belongs_to_another(earlier, record)) {
      record.clear_name();
      const std::scoped_lock lock(mutex_);
      nameless_failures_.push_back(std::move(record));
    } else if (!earlier.outputs().empty() && (!input.stamp || is_unchanged(earlier, record))) {
      // A disk that is not mounted must not cost the results that came from it.
      Record kept = earlier;
      kept.set_error(record.error());
      journal().add(kept);
    } else {
      std::vector<FeatureFile> none;
      put(std::move(record), none);
    }
  }

  void finish() override {
    store_->finish();
    std::ranges::sort(nameless_failures_, {},
                      [](const Record& r) { return std::tie(r.source(), r.member(), r.error()); });
    write_index(folder_.layout, output_.format, journal(), *store_, nameless_failures_,
                *folder_.temporaries);
    for (const std::string& feature : config_.features()) {
      if (output_.format == v1::OUTPUT_FORMAT_KALDI)
        write_script(folder_.layout, feature, journal(), *store_, *folder_.temporaries);
    }
    if (output_.statistics)
      write_statistics(folder_.layout, journal(), *store_, *folder_.temporaries);
  }

 private:
  Journal& journal() const { return *folder_.journal; }

  std::string absolute(const std::string& path) const {
    if (path.empty() || path == kStandardInput) return path;
    // Taking a path apart is slow, and most are normal already.
    if (!path.starts_with('.') && path.find("/.") == std::string::npos &&
        path.find("//") == std::string::npos)
      return path.starts_with('/') ? path : current_folder_.native() + path;
    const fs::path whole = current_folder_ / path;
    // Through a link, ".." is not what it seems.
    return path.find("..") == std::string::npos ? whole.lexically_normal() : whole;
  }

  Record record_of(const Input& input) const {
    Record record;
    record.set_name(input.name);
    record.set_source(absolute(input.path));
    record.set_member(input.member);
    record.set_named_by(absolute(input.named_by));
    *record.mutable_version() = version_of(input);
    return record;
  }

  Record earlier_record(const std::string& name) const {
    return journal().find(name).value_or(Journal::Found()).record;
  }

  void put(Record record, std::vector<FeatureFile>& files) {
    const Record earlier = earlier_record(record.name());
    if (!files.empty() || !earlier.outputs().empty())
      std::call_once(has_changed_, remove_statistics, folder_.layout);
    for (const journal::Output& output : earlier.outputs()) {
      if (!is_unchanged(earlier, record) ||
          std::ranges::count(config_.features(), output.feature()) > 0)
        continue;
      *record.add_outputs() = output;
      *record.add_extents() = extent_of(earlier, output);
    }
    store_->put(std::move(record), files, earlier);
  }

  // Without it, a rerun only has more to read again.
  void sync() const {
    try {
      journal().sync_results();
    } catch (const std::system_error& error) {
      log_("warning", "", error.what());
    }
  }

  const Log log_;
  const v1::AnalyzeConfig config_;
  const OutputOptions output_;
  const fs::path current_folder_ = fs::current_path() / "";
  const OutputFolder folder_;
  const std::unique_ptr<Store> store_;
  std::once_flag has_changed_;
  std::mutex mutex_;  // guards nameless_failures_
  std::vector<Record> nameless_failures_;
  std::optional<engine::Ticker> syncer_;
};

}  // namespace

std::unique_ptr<FileJob> begin_extraction(const v1::AnalyzeConfig& config,
                                          const OutputOptions& output, Shard shard,
                                          const Log& log) {
  return std::make_unique<Extraction>(config, output, shard, log);
}

}  // namespace spectrail::dataset
