#include "client/dataset/stores/sealed_packs.h"

#include <algorithm>
#include <charconv>

#include "client/dataset/files/spools.h"
#include "client/dataset/stores/parquet_pack.h"

namespace spectrail::dataset {

PackFiles open_pack_files(const OutputFolder& folder, const PackFormat& format, int64_t number,
                          const std::vector<Record>& records) {
  PackFiles files;
  for (const std::string& suffix : format.suffixes) {
    std::shared_ptr<const Spool>& file = files[suffix] =
        folder.destination->open(folder.layout.pack(number, suffix));
    if (!format.is_parquet) continue;
    TemporaryFile staging_file(*folder.temporaries);
    restore_staging_file(file, records, staging_file.path());
    file = open_whole(staging_file.path());
  }
  return files;
}

std::vector<Record> stored_records_of(const Journal& journal,
                                      const std::vector<std::string>& names) {
  std::vector<Record> records;
  for (const std::string& name : names) {
    if (std::optional<Journal::Found> found = journal.find(name))
      records.push_back(std::move(found->record));
  }
  std::ranges::sort(records, {}, [](const Record& record) {
    return record.extents().empty() ? 0 : record.extents(0).offset();
  });
  return records;
}

std::map<int64_t, std::vector<std::filesystem::path>> unsealed_pack_files(
    const Layout& layout, const Destination& destination, const Journal& journal) {
  std::map<int64_t, std::vector<std::filesystem::path>> files;
  for (const std::string& name : destination.names()) {
    const std::string stem = name.substr(0, name.find('.'));
    int64_t number = 0;
    std::from_chars(stem.data() + (stem.rfind('-') + 1), stem.data() + stem.size(), number);
    const bool is_pack =
        name.ends_with(".tar") || name.ends_with(".ark") || name.ends_with(".parquet");
    if (is_pack && stem == layout.pack_stem(number)) files[number].push_back(layout.folder / name);
  }
  for (const journal::Seal& seal : journal.seals()) files.erase(seal.number());
  return files;
}

}  // namespace spectrail::dataset
