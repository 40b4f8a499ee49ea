#include "client/dataset/stores/pack_repair.h"

#include <algorithm>
#include <set>

#include "client/dataset/files/checksum.h"
#include "client/dataset/files/spools.h"
#include "client/dataset/stores/parquet_pack.h"
#include "client/dataset/stores/sealed_packs.h"
#include "client/dataset/support/stop.h"

namespace spectrail::dataset {
namespace {

bool lies_whole_in(const PackFiles& files, const journal::Extent& extent) {
  const auto found = files.find(extent.suffix());
  if (found == files.end() || extent.byte_count() > found->second->size() - extent.offset())
    return false;
  Checksum checksum;
  for_each_piece(part_of(found->second, extent.offset(), extent.byte_count()),
                 [&](std::string_view piece) { checksum.add(piece); });
  return checksum.value() == extent.checksum();
}

class Repair {
 public:
  Repair(const OutputFolder& folder, const PackFormat& format)
      : folder_(&folder), format_(&format), journal_(folder.journal.get()) {
    for (const journal::Seal& seal : journal_->seals()) note(seal);
    journal_->for_each([&](const Journal::Found& found) {
      if (found.record.pack() > 0)
        names_by_serial_[found.record.pack()].push_back(found.record.name());
    });
  }

  // `free_numbers` have files and no seal. Those that get one are taken out.
  void run(std::set<int64_t>& free_numbers) {
    for (const auto& [number, serial] : serials_by_number_) {
      const auto found = names_by_serial_.find(serial);
      const std::vector<Record> records =
          found != names_by_serial_.end() ? stored_records_of(*journal_, found->second) : Records();
      // A later pack, whose seal is lost, may have taken its place.
      if (!keep_whole_ones(number, records)) free_numbers.insert(number);
    }
    for (const auto& [serial, names] : names_by_serial_) {
      if (sealed_serials_.contains(serial)) continue;
      const Records records = stored_records_of(*journal_, names);
      const auto place = std::ranges::find_if(
          free_numbers, [&](int64_t number) { return keep_whole_ones(number, records); });
      if (place == free_numbers.end()) continue;
      seal_anew(serial, *place, records);
      free_numbers.erase(place);
    }
    // The store checks the open pack's records itself.
    const int64_t open_serial = sealed_serials_.empty() ? 1 : *sealed_serials_.rbegin() + 1;
    names_by_serial_.erase(open_serial);
    for (const auto& [serial, names] : names_by_serial_) {
      for (const std::string& name : names) {
        if (!kept_names_.contains(name)) journal_->add(empty_record(name));
      }
    }
  }

 private:
  using Records = std::vector<Record>;

  void note(const journal::Seal& seal) {
    sealed_serials_.insert(seal.pack());
    serials_by_number_[seal.number()] = seal.pack();
    if (seal.pack() == *sealed_serials_.rbegin()) label_types_ = seal.label_types();
  }

  // Returns whether there are any.
  bool keep_whole_ones(int64_t number, const Records& records) {
    const auto exists = [&](const std::string& suffix) {
      return folder_->destination->size_of(folder_->layout.pack(number, suffix)).has_value();
    };
    if (records.empty() || !std::ranges::all_of(format_->suffixes, exists)) return false;
    PackFiles files;
    try {
      files = open_pack_files(*folder_, *format_, number, records);
    } catch (const Error& error) {
      if (concerns_every_input(error)) throw;
      return false;  // a Parquet file is checked as a whole
    }
    const size_t count_before = kept_names_.size();
    for (const Record& record : records) {
      if (std::ranges::all_of(record.extents(),
                              [&](const auto& extent) { return lies_whole_in(files, extent); }))
        kept_names_.insert(record.name());
    }
    return kept_names_.size() > count_before;
  }

  void seal_anew(int64_t serial, int64_t number, const Records& records) {
    journal::Seal seal;
    seal.set_pack(serial);
    seal.set_number(number);
    // It may hold inputs whose records are lost. Seeming to, it is rewritten when the run ends.
    seal.set_input_count(std::ssize(records) + 1);
    if (format_->is_parquet) seal.set_label_types(label_types_with(label_types_, records));
    for (const std::string& suffix : format_->suffixes) {
      journal::Extent& file = *seal.add_files();
      file.set_suffix(suffix);
      file.set_byte_count(
          folder_->destination->size_of(folder_->layout.pack(number, suffix)).value_or(0));
    }
    journal_->add(seal);
    note(seal);
  }

  const OutputFolder* folder_;
  const PackFormat* format_;
  Journal* journal_;
  std::map<int64_t, std::vector<std::string>> names_by_serial_;
  std::map<int64_t, int64_t> serials_by_number_;
  std::set<int64_t> sealed_serials_;
  std::set<std::string> kept_names_;
  std::string label_types_;  // of the latest pack
};

}  // namespace

void repair_packs(const OutputFolder& folder, const PackFormat& format, bool has_open_pack,
                  const Log& log) {
  const Journal::Damage damage = folder.journal->damage();
  // The end that a power cut or a full disk has torn held no seal, and the store checks the rest.
  if (damage == Journal::Damage::kNone || (damage == Journal::Damage::kAtEnd && has_open_pack))
    return;
  Destination& destination = *folder.destination;
  const auto strays = unsealed_pack_files(folder.layout, destination, *folder.journal);

  log("warning", "",
      "the journal is damaged: the stored results are checked, and the rest is done again");
  std::set<int64_t> free_numbers;
  for (const auto& [number, paths] : strays) free_numbers.insert(number);
  Repair(folder, format).run(free_numbers);
  for (const auto& [number, paths] : strays) {
    if (!free_numbers.contains(number)) continue;
    for (const std::filesystem::path& path : paths) {
      const auto aside = folder.layout.state() / ("unverified-" + path.filename().string());
      destination.move(path, aside);
      log("warning", destination.address_of(path),
          "the journal no longer knows it, so it is moved to " + destination.address_of(aside));
    }
  }
}

}  // namespace spectrail::dataset
