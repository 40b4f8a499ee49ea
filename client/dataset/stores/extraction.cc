#include "client/dataset/stores/extraction.h"

#include <algorithm>
#include <mutex>
#include <tuple>

#include "client/dataset/stores/index.h"
#include "client/dataset/stores/kaldi_files.h"
#include "client/dataset/stores/leftovers.h"
#include "client/dataset/stores/lhotse_cuts.h"
#include "client/dataset/stores/records.h"
#include "client/dataset/stores/releases.h"
#include "client/dataset/stores/statistics.h"
#include "client/dataset/stores/store.h"
#include "kernels/support/error.h"
#include "server/core/plan.h"
#include "server/engine/ticker.h"

namespace spectrail::dataset {
namespace {

// After a power cut, the results of this long are read again to see whether they are whole.
constexpr std::chrono::seconds kSyncPeriod{30};

class Extraction final : public FileJob {
 public:
  Extraction(v1::AnalyzeConfig config, OutputOptions output, const Listing& listing, Log log)
      : log_(std::move(log)),
        config_(with_result_names(config)),
        call_config_(std::move(config)),
        output_(std::move(output)),
        listing_(&listing),
        folder_(config_, output_, listing.shard, log_),
        store_(output_.format == v1::OUTPUT_FORMAT_NPY
                   ? make_tree_store(folder_.layout, config_, journal())
                   : make_pack_store(folder_, output_, config_, log_)) {
    journal().mark_repaired();  // a tree needs no more than to redo what it has lost
    call_config_.set_profile_source(true);
    call_config_.set_send_float16(output_.float16);
    // Packs are synced one by one.
    if (!store_->is_ordered()) syncer_.emplace(kSyncPeriod, [this] { sync(); });
  }

  bool is_ordered() const override { return store_->is_ordered(); }

  bool is_done(const Input& input) override {
    const std::optional<Journal::Found> found = journal().find(input.name);
    if (!found) return false;
    const Record& earlier = found->record;
    const Record now = recorder_.record_of(input);
    require(!belongs_to_another(earlier, now),
            "its results would overwrite those of {}, from an earlier run", owner_of(earlier));
    const auto is_held = [&](const std::string& feature) {
      const auto output = std::ranges::find(earlier.outputs(), feature, &journal::Output::feature);
      return output != earlier.outputs().end() && store_->holds(*found, *output);
    };
    if (!is_unchanged(earlier, now) || !std::ranges::all_of(config_.features(), is_held))
      return false;
    if (!earlier.error().empty() || earlier.source() != now.source() ||
        earlier.named_by() != now.named_by() || earlier.listed_by() != now.listed_by()) {
      Record renewed = earlier;
      renewed.clear_error();
      renewed.set_source(now.source());
      renewed.set_named_by(now.named_by());
      renewed.set_listed_by(now.listed_by());
      journal().add(renewed);
    }
    return true;
  }

  Worked work(const Service& service, const Input& input) override {
    FeatureFiles writer(config_, output_.float16, *folder_.temporaries);
    Outcome outcome;
    service.analyze(call_config_, open_audio(input), [&](v1::AnalyzeResponse& response) {
      writer.write(response);
      outcome.note(response);
    });

    Record record = recorder_.record_of(input);
    add_outcome(outcome, record);
    const auto contents = std::make_shared<Contents>(Contents{writer.finish(outcome.summary)});
    for (FeatureFile& file : contents->files) file.output.set_release(outcome.summary.version());
    for (const Attachment& attachment : input.attachments) {
      if (output_.format != v1::OUTPUT_FORMAT_WEBDATASET) break;
      auto file = std::make_unique<TemporaryFile>(*folder_.temporaries);
      file->append(attachment.bytes);
      file->close();
      contents->attachments.try_emplace(attachment.suffix, std::move(file));
    }
    return {std::move(outcome),
            [this, record = std::move(record), contents] { put(record, *contents); }};
  }

  void note_failure(const Input& input, std::string_view cause) override {
    Record record = recorder_.record_of(input);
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
      Contents none;
      put(std::move(record), none);
    }
  }

  void finish(const Listed& listed, JobReport& report) override {
    for (const Listed::Distrusted& distrusted : listed.distrusted) retract(distrusted, report);
    handle_leftovers(listed, report);
    store_->finish();
    warn_of_mixed_releases(journal(), log_);
    std::ranges::sort(nameless_failures_, {},
                      [](const Record& r) { return std::tie(r.source(), r.member(), r.error()); });
    write_index(folder_, output_.format, *store_, nameless_failures_);
    if (output_.format == v1::OUTPUT_FORMAT_KALDI)
      write_kaldi_files(folder_, config_, *store_, log_);
    write_lhotse_cuts(folder_, config_, output_, *store_, log_);
    if (output_.statistics) write_statistics(folder_, *store_);
    folder_.save_journal();
  }

 private:
  Journal& journal() const { return *folder_.journal; }

  // No checksum vouches for these results.
  void retract(const Listed::Distrusted& distrusted, JobReport& report) {
    const Record archive = recorder_.record_of(distrusted.archive);
    std::vector<std::pair<std::string, bool>> members;
    journal().for_each([&](const Journal::Found& found) {
      const Record& record = found.record;
      const bool is_of_it = record.source() == archive.source() && !record.member().empty() &&
                            record.version().size_bytes() == archive.version().size_bytes() &&
                            record.version().modified_ns() == archive.version().modified_ns();
      if (is_of_it && !record.outputs().empty() && (distrusted.is_damaged || found.is_of_this_run))
        members.emplace_back(record.name(), found.is_of_this_run);
    });
    const std::string cause = "its archive's checksum did not hold: " + distrusted.archive.problem;
    for (const auto& [name, is_of_this_run] : members) {
      const Record earlier = earlier_record(name);
      Record failed;
      failed.set_name(name);
      failed.set_source(earlier.source());
      failed.set_member(earlier.member());
      failed.set_listed_by(earlier.listed_by());
      failed.set_error(cause);
      give_up(earlier, failed);
      const double audio_s =
          static_cast<double>(earlier.sample_count()) / std::max(1, earlier.sample_rate_hz());
      report.add_retracted(distrusted.archive.label() + ": " + earlier.member(), cause,
                           is_of_this_run ? std::optional(audio_s) : std::nullopt);
    }
  }

  void handle_leftovers(const Listed& listed, JobReport& report) {
    const Leftovers leftovers = find_leftovers(journal(), *listing_, listed);
    const auto forget = [&](const std::string& name) {
      give_up(earlier_record(name), empty_record(name));
    };
    std::ranges::for_each(leftovers.failed_names, forget);
    report.set_leftovers(std::ssize(leftovers.names), output_.prune);
    if (output_.prune) {
      std::ranges::for_each(leftovers.names, forget);
    } else if (!leftovers.names.empty()) {
      log_("warning", "",
           fmt::format("{} result(s) are left over from inputs that are no longer listed, such as "
                       "{}; --prune deletes them",
                       leftovers.names.size(), leftovers.names[0]));
    }
    if (leftovers.other_count > 0) {
      log_("note", "",
           fmt::format("the folder also keeps {} result(s) of other inputs, such as {}",
                       leftovers.other_count, leftovers.other_example));
    }
  }

  void give_up(const Record& earlier, const Record& replacement) {
    if (!earlier.outputs().empty()) note_change();
    store_->remove(earlier, replacement);
  }

  void note_change() {
    std::call_once(has_changed_, [&] { remove_statistics(folder_.layout, *folder_.destination); });
  }

  Record earlier_record(const std::string& name) const {
    return journal().find(name).value_or(Journal::Found()).record;
  }

  void put(Record record, Contents& contents) {
    const Record earlier = earlier_record(record.name());
    if (!contents.files.empty() || !earlier.outputs().empty()) note_change();
    for (const journal::Output& output : earlier.outputs()) {
      if (!is_unchanged(earlier, record) ||
          std::ranges::count(config_.features(), output.feature()) > 0)
        continue;
      *record.add_outputs() = output;
      *record.add_extents() = extent_of(earlier, output);
    }
    store_->put(std::move(record), contents, earlier);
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
  v1::AnalyzeConfig call_config_;
  const OutputOptions output_;
  const Listing* listing_;
  const Recorder recorder_;
  const OutputFolder folder_;
  const std::unique_ptr<Store> store_;
  std::once_flag has_changed_;
  std::mutex mutex_;  // guards nameless_failures_
  std::vector<Record> nameless_failures_;
  std::optional<engine::Ticker> syncer_;
};

}  // namespace

v1::AnalyzeConfig with_result_names(v1::AnalyzeConfig config) {
  const std::vector<std::string> names = core::Plan(config).result_names();
  config.mutable_features()->Assign(names.begin(), names.end());
  return config;
}

std::unique_ptr<FileJob> begin_extraction(const v1::AnalyzeConfig& config,
                                          const OutputOptions& output, const Listing& listing,
                                          const Log& log) {
  return std::make_unique<Extraction>(config, output, listing, log);
}

}  // namespace spectrail::dataset
