// Results are appended to one open pack, and journalled one by one. A full pack is sealed: synced,
// journalled, and renamed to the lowest number that holds nothing of use. A result that has been
// replaced stays in its pack until the run ends; that pack's other results then move to a new one,
// which takes its number. So a crash at any point leaves each result in one known place.
#include <fcntl.h>

#include <algorithm>
#include <mutex>
#include <set>

#include "client/dataset/stores/open_pack.h"
#include "client/dataset/stores/pack_repair.h"
#include "client/dataset/stores/parquet_pack.h"
#include "client/dataset/stores/sealed_packs.h"
#include "client/dataset/stores/store.h"
#include "client/dataset/support/stop.h"
#include "kernels/support/error.h"

namespace spectrail::dataset {
namespace {

namespace fs = std::filesystem;

class PackStore final : public Store {
 public:
  PackStore(const OutputFolder& folder, OutputOptions options, const v1::AnalyzeConfig& config,
            const Log& log)
      : folder_(&folder),
        layout_(folder.layout),
        options_(std::move(options)),
        format_(pack_format(options_.format, config)),
        journal_(folder.journal.get()) {
    int64_t last_serial = 0;
    for (const journal::Seal& seal : journal_->seals())
      last_serial = std::max(last_serial, seal.pack());
    if (last_serial > 0) publish(journal_->seals().back());
    repair_packs(folder, format_, fs::exists(temporary_stem(last_serial + 1) + format_.suffixes[0]),
                 log);
    for (const journal::Seal& seal : journal_->seals()) {
      seals_by_number_[seal.number()] = seal;
      if (seal.pack() < open_serial_) continue;  // it was sealed anew
      open_serial_ = seal.pack() + 1;
      label_types_ = seal.label_types();
    }
    for (const auto& [number, seal] : seals_by_number_) {
      if (is_whole(seal)) numbers_by_serial_[seal.pack()] = number;
    }
    require_free(seals_by_number_.empty() ? 0 : seals_by_number_.rbegin()->first + 1);

    std::vector<std::string> in_open_pack;
    journal_->for_each([&](const Journal::Found& found) {
      ++live_counts_[found.record.pack()];
      if (found.record.pack() == open_serial_) in_open_pack.push_back(found.record.name());
    });
    recover(stored_records_of(*journal_, in_open_pack));
  }

  bool is_ordered() const override { return true; }

  bool holds(const Journal::Found& found, const journal::Output& output) const override {
    // Release 0.1.0 left Unicode's blanks in Kaldi's keys.
    if (options_.format == v1::OUTPUT_FORMAT_KALDI &&
        output.offset_in_extent() != std::ssize(key_in(options_.format, found.record.name())) + 1)
      return false;
    const std::scoped_lock lock(mutex_);
    return found.record.pack() == open_serial_ || numbers_by_serial_.contains(found.record.pack());
  }

  void put(Record record, Contents& contents, const Record& earlier) override {
    const std::scoped_lock lock(mutex_);
    try {
      if (!contents.files.empty()) {
        record.clear_outputs();
        open_pack().add(record, [&](const Extend& extend) {
          format_.write(record, contents, extend);
          for (const FeatureFile& file : contents.files) *record.add_outputs() = file.output;
        });
        record.set_pack(open_serial_);
      }
      replace(earlier.pack(), record);
    } catch (const std::system_error& error) {
      throw Stop(error.what());
    }
    try {
      seal_if_full();
    } catch (const std::runtime_error& error) {
      throw Stop(error.what());
    }
  }

  void remove(const Record& earlier, const Record& replacement) override {
    const std::scoped_lock lock(mutex_);
    replace(earlier.pack(), replacement);
  }

  void finish() override {
    const std::scoped_lock lock(mutex_);
    seal();
    // Readers want all of Parquet's files to have the same columns.
    const auto is_outdated = [&](int64_t serial, const journal::Seal& seal) {
      return live_counts_[serial] > 0 &&
             (live_counts_[serial] < seal.input_count() || seal.label_types() != label_types_);
    };
    for (const auto& [serial, names] : names_by_serial(is_outdated))
      repack(serial, stored_records_of(*journal_, names));
    folder_->save_journal();
    for (const auto& [number, seal] : seals_by_number_) {
      if (is_in_use(number)) continue;
      for (const journal::Extent& file : seal.files())
        destination().remove(layout_.pack(number, file.suffix()));
    }
  }

  std::optional<std::string> stem_of(const Record& record) const override {
    const auto found = numbers_by_serial_.find(record.pack());
    if (found == numbers_by_serial_.end()) return std::nullopt;
    return layout_.pack_stem(found->second);
  }

  void read_outputs(const ReadOutput& read) const override {
    std::map<int64_t, std::vector<std::string>> names_by_number;
    for (auto& [serial, names] : names_by_serial([](auto&&...) { return true; }))
      names_by_number[numbers_by_serial_.at(serial)] = std::move(names);
    for (const auto& [number, names] : names_by_number) {
      const std::vector<Record> records = stored_records_of(*journal_, names);
      const PackFiles files = open_pack_files(*folder_, format_, number, records);
      for (const Record& record : records) {
        for (const journal::Output& output : record.outputs())
          read(record, output, *file_in(files, output.suffix()));
      }
    }
  }

 private:
  // Of the packs that are chosen, and have results.
  template <class IsChosen>
  std::map<int64_t, std::vector<std::string>> names_by_serial(IsChosen is_chosen) const {
    std::set<int64_t> serials;
    for (const auto& [serial, number] : numbers_by_serial_) {
      if (is_chosen(serial, seals_by_number_.at(number))) serials.insert(serial);
    }
    std::map<int64_t, std::vector<std::string>> names;
    if (serials.empty()) return names;
    journal_->for_each([&](const Journal::Found& found) {
      if (serials.contains(found.record.pack()))
        names[found.record.pack()].push_back(found.record.name());
    });
    return names;
  }

  static const std::shared_ptr<const Spool>& file_in(const PackFiles& files,
                                                     const std::string& suffix) {
    require(files.contains(suffix), "the journal names a file of the unknown kind {}",
            quote(suffix));
    return files.at(suffix);
  }

  std::string temporary_stem(int64_t serial) const {
    return layout_.shard_state() / fmt::format("pack-{}", serial);
  }

  std::string finished_stem(int64_t serial) const {
    return temporary_stem(serial) + (format_.is_parquet ? "-converted" : "");
  }

  Destination& destination() const { return *folder_->destination; }

  OpenPack& open_pack() {
    return open_ ? *open_ : open_.emplace(temporary_stem(open_serial_), format_);
  }

  bool is_whole(const journal::Seal& seal) const {
    return std::ranges::all_of(seal.files(), [&](const journal::Extent& file) {
      return destination().size_of(layout_.pack(seal.number(), file.suffix())) == file.byte_count();
    });
  }

  bool is_in_use(int64_t number) {
    const auto found = seals_by_number_.find(number);
    if (found == seals_by_number_.end()) return false;
    const int64_t serial = found->second.pack();
    return numbers_by_serial_.contains(serial) && live_counts_[serial] > 0;
  }

  void require_free(int64_t number) const {
    for (const std::string& suffix : format_.suffixes) {
      if (seals_by_number_.contains(number) || !destination().size_of(layout_.pack(number, suffix)))
        continue;
      throw Stop(destination().address_of(layout_.pack(number, suffix)) +
                 " is in the way, and the job's journal does not know it: move it or choose "
                 "another folder");
    }
  }

  // Keeps the results that a crash has left whole, up to the first that it has not.
  void recover(const std::vector<Record>& records) {
    bool is_intact = true;
    for (const Record& record : records) {
      is_intact = is_intact && open_pack().recover(record);
      if (!is_intact) replace(open_serial_, empty_record(record.name()));
    }
    seal_if_full();
  }

  void replace(int64_t earlier_serial, const Record& record) {
    journal_->add(record);
    --live_counts_[earlier_serial];
    ++live_counts_[record.pack()];
  }

  void seal_if_full() {
    if (open_ && (open_->size_bytes() >= options_.pack_bytes ||
                  open_->input_count() >= options_.pack_input_count))
      seal();
  }

  void seal() {
    if (!open_ || open_->input_count() == 0) return;
    journal::Seal seal = open_->close();
    int64_t number = 0;
    while (is_in_use(number)) ++number;
    require_free(number);
    seal.set_pack(open_serial_);
    seal.set_number(number);
    if (format_.is_parquet) {
      convert(open_pack().records(), seal);
    } else {
      open_pack().sync();
    }
    // On S3 no staging file outlasts a crash, so the pack must then be missing, and not the older
    // one.
    for (const journal::Extent& file : seal.files()) {
      if (destination().is_remote()) destination().remove(layout_.pack(number, file.suffix()));
    }
    journal_->add(seal);
    folder_->save_journal();

    numbers_by_serial_.erase(seals_by_number_[number].pack());
    numbers_by_serial_[open_serial_++] = number;
    seals_by_number_[number] = seal;
    open_.reset();
    publish(seal);
  }

  void convert(const std::vector<Record>& records, journal::Seal& seal) {
    label_types_ = label_types_with(label_types_, records);
    seal.set_label_types(label_types_);
    journal::Extent& file = *seal.mutable_files(0);
    file.set_byte_count(convert_staging_file(temporary_stem(seal.pack()) + file.suffix(), records,
                                             label_types_,
                                             finished_stem(seal.pack()) + file.suffix()));
  }

  // May be repeated.
  void publish(const journal::Seal& seal) const {
    for (const journal::Extent& file : seal.files()) {
      const fs::path finished = finished_stem(seal.pack()) + file.suffix();
      if (format_.is_parquet) fs::remove(temporary_stem(seal.pack()) + file.suffix());
      if (!fs::exists(finished)) continue;
      fs::rename(finished, layout_.pack(seal.number(), file.suffix()));
      destination().send(layout_.pack(seal.number(), file.suffix()));
    }
    File(layout_.folder, O_RDONLY).sync();
  }

  void repack(int64_t serial, std::vector<Record> records) {
    const PackFiles files =
        open_pack_files(*folder_, format_, numbers_by_serial_.at(serial), records);
    for (Record& record : records) {
      open_pack().add(record, [&, extents = record.extents()](const Extend& extend) {
        for (const journal::Extent& extent : extents) {
          for_each_piece(
              part_of(file_in(files, extent.suffix()), extent.offset(), extent.byte_count()),
              [&](std::string_view piece) { extend(extent.suffix(), piece); });
        }
      });
      record.set_pack(open_serial_);
    }
    open_pack().sync();  // the copies must be on the disk before the originals are given up
    for (const Record& record : records) replace(serial, record);
    seal();
  }

  const OutputFolder* folder_;
  const Layout layout_;
  const OutputOptions options_;
  const PackFormat format_;
  Journal* journal_;

  mutable std::mutex mutex_;  // guards all below
  std::map<int64_t, journal::Seal> seals_by_number_;
  std::map<int64_t, int64_t> numbers_by_serial_;  // of the packs that are still there
  std::map<int64_t, int64_t> live_counts_;        // by serial: the records that point into it
  int64_t open_serial_ = 1;
  std::string label_types_;  // of the latest pack
  std::optional<OpenPack> open_;
};

}  // namespace

std::unique_ptr<Store> make_pack_store(const OutputFolder& folder, const OutputOptions& options,
                                       const v1::AnalyzeConfig& config, const Log& log) {
  return std::make_unique<PackStore>(folder, options, config, log);
}

}  // namespace spectrail::dataset
