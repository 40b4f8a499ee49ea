// Results are appended to one open pack, and journalled one by one. A full pack is sealed: synced,
// journalled, and renamed to the lowest number that holds nothing of use. A result that has been
// replaced stays in its pack until the run ends; that pack's other results then move to a new one,
// which takes its number. So a crash at any point leaves each result in one known place.
#include <fcntl.h>

#include <algorithm>
#include <mutex>

#include "client/dataset/jobs/stop.h"
#include "client/dataset/stores/open_pack.h"
#include "client/dataset/stores/store.h"

namespace spectrail::dataset {
namespace {

namespace fs = std::filesystem;

void sort_as_stored(std::vector<Record>& records) {
  std::ranges::sort(records, {}, [](const Record& record) {
    return record.extents().empty() ? 0 : record.extents(0).offset();
  });
}

class PackStore final : public Store {
 public:
  PackStore(Layout layout, OutputOptions options, const v1::AnalyzeConfig& config, Journal& journal)
      : layout_(std::move(layout)),
        options_(std::move(options)),
        format_(pack_format(options_.format, config)),
        journal_(&journal) {
    for (const journal::Seal& seal : journal.seals()) {
      seals_by_number_[seal.number()] = seal;
      open_serial_ = seal.pack() + 1;
    }
    for (const auto& [number, seal] : seals_by_number_) {
      if (seal.pack() == open_serial_ - 1) publish(seal);
      if (is_whole(seal)) numbers_by_serial_[seal.pack()] = number;
    }
    require_free(seals_by_number_.empty() ? 0 : seals_by_number_.rbegin()->first + 1);

    std::vector<Record> in_open_pack;
    journal.for_each([&](const Journal::Found& found) {
      ++live_counts_[found.record.pack()];
      if (found.record.pack() == open_serial_) in_open_pack.push_back(found.record);
    });
    recover(std::move(in_open_pack));
  }

  bool is_ordered() const override { return true; }

  bool holds(const Journal::Found& found, const journal::Output& /*output*/) const override {
    const std::scoped_lock lock(mutex_);
    return found.record.pack() == open_serial_ || numbers_by_serial_.contains(found.record.pack());
  }

  void put(Record record, std::vector<FeatureFile>& files, const Record& earlier) override {
    const std::scoped_lock lock(mutex_);
    try {
      if (!files.empty()) {
        record.clear_outputs();
        open_pack().add(record,
                        [&](const Extend& extend) { format_.write(record, files, extend); });
        for (const FeatureFile& file : files) *record.add_outputs() = file.output;
        record.set_pack(open_serial_);
      }
      replace(earlier.pack(), record);
      seal_if_full();
    } catch (const std::system_error& error) {
      throw Stop(error.what());
    }
  }

  void finish() override {
    const std::scoped_lock lock(mutex_);
    seal();
    std::map<int64_t, std::vector<std::string>> names_by_serial;
    for (const auto& [serial, number] : numbers_by_serial_) {
      const int64_t live_count = live_counts_[serial];
      if (live_count > 0 && live_count < seals_by_number_[number].input_count())
        names_by_serial[serial];
    }
    if (!names_by_serial.empty()) {
      journal_->for_each([&](const Journal::Found& found) {
        const auto outdated = names_by_serial.find(found.record.pack());
        if (outdated != names_by_serial.end()) outdated->second.push_back(found.record.name());
      });
    }
    for (const auto& [serial, names] : names_by_serial) repack(serial, names);
    for (const auto& [number, seal] : seals_by_number_) {
      if (is_in_use(number)) continue;
      for (const journal::Extent& file : seal.files()) fs::remove(path_of(number, file.suffix()));
    }
  }

  std::optional<std::string> stem_of(const Record& record) const override {
    const auto found = numbers_by_serial_.find(record.pack());
    if (found == numbers_by_serial_.end()) return std::nullopt;
    return layout_.pack_stem(found->second);
  }

 private:
  fs::path path_of(int64_t number, const std::string& suffix) const {
    return layout_.folder / (layout_.pack_stem(number) + suffix);
  }

  std::string temporary_stem(int64_t serial) const {
    return layout_.shard_state() / fmt::format("pack-{}", serial);
  }

  OpenPack& open_pack() {
    return open_ ? *open_ : open_.emplace(temporary_stem(open_serial_), format_);
  }

  bool is_whole(const journal::Seal& seal) const {
    return std::ranges::all_of(seal.files(), [&](const journal::Extent& file) {
      const std::optional<Stamp> stamp = stamp_of(path_of(seal.number(), file.suffix()));
      return stamp && stamp->size_bytes == file.byte_count();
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
      if (seals_by_number_.contains(number) || !fs::exists(path_of(number, suffix))) continue;
      throw Stop(path_of(number, suffix).string() +
                 " is in the way, and the job's journal does not know it: move it or choose "
                 "another folder");
    }
  }

  // Keeps the results that a crash has left whole, up to the first that it has not.
  void recover(std::vector<Record> records) {
    sort_as_stored(records);
    bool is_intact = true;
    for (const Record& record : records) {
      is_intact = is_intact && open_pack().recover(record);
      if (is_intact) continue;
      Record forgotten;
      forgotten.set_name(record.name());
      replace(open_serial_, forgotten);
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
    journal_->add(seal);

    numbers_by_serial_.erase(seals_by_number_[number].pack());
    numbers_by_serial_[open_serial_++] = number;
    seals_by_number_[number] = seal;
    open_.reset();
    publish(seal);
  }

  // May be repeated.
  void publish(const journal::Seal& seal) const {
    for (const journal::Extent& file : seal.files()) {
      const fs::path temporary = temporary_stem(seal.pack()) + file.suffix();
      if (fs::exists(temporary)) fs::rename(temporary, path_of(seal.number(), file.suffix()));
    }
    File(layout_.folder, O_RDONLY).sync();
  }

  void repack(int64_t serial, const std::vector<std::string>& names) {
    std::vector<Record> records;
    for (const std::string& name : names) {
      if (std::optional<Journal::Found> found = journal_->find(name))
        records.push_back(std::move(found->record));
    }
    sort_as_stored(records);
    for (Record& record : records) {
      open_pack().add(record, [&, extents = record.extents()](const Extend& extend) {
        for (const journal::Extent& extent : extents) {
          File(path_of(numbers_by_serial_.at(serial), extent.suffix()), O_RDONLY)
              .read_range(extent.offset(), extent.byte_count(),
                          [&](std::string_view piece) { extend(extent.suffix(), piece); });
        }
      });
      record.set_pack(open_serial_);
    }
    open_pack().close();  // the copies must be on the disk before the originals are given up
    for (const Record& record : records) replace(serial, record);
    seal();
  }

  const Layout layout_;
  const OutputOptions options_;
  const PackFormat format_;
  Journal* journal_;

  mutable std::mutex mutex_;  // guards all below
  std::map<int64_t, journal::Seal> seals_by_number_;
  std::map<int64_t, int64_t> numbers_by_serial_;  // of the packs that are still there
  std::map<int64_t, int64_t> live_counts_;        // by serial: the records that point into it
  int64_t open_serial_ = 1;
  std::optional<OpenPack> open_;
};

}  // namespace

std::unique_ptr<Store> make_pack_store(const Layout& layout, const OutputOptions& options,
                                       const v1::AnalyzeConfig& config, Journal& journal) {
  return std::make_unique<PackStore>(layout, options, config, journal);
}

}  // namespace spectrail::dataset
