// The files of packs that are complete.
#pragma once

#include <map>
#include <memory>
#include <string>
#include <vector>

#include "client/dataset/stores/output_folder.h"
#include "client/dataset/stores/pack_format.h"

namespace spectrail::dataset {

using PackFiles = std::map<std::string, std::shared_ptr<const Spool>>;  // by suffix

// Those in which the records' extents lie. The records are in the order of their rows.
PackFiles open_pack_files(const OutputFolder& folder, const PackFormat& format, int64_t number,
                          const std::vector<Record>& records);

// In that order. Names without a record are left out.
std::vector<Record> stored_records_of(const Journal& journal,
                                      const std::vector<std::string>& names);

// By number, the files that are named like this shard's packs and that the journal has no seal for.
std::map<int64_t, std::vector<std::filesystem::path>> unsealed_pack_files(
    const Layout& layout, const Destination& destination, const Journal& journal);

}  // namespace spectrail::dataset
