#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "client/dataset/stores/feature_files.h"
#include "client/dataset/stores/output_folder.h"

namespace spectrail::dataset {

// Keeps results in one of the output formats. Thread-safe.
class Store {
 public:
  virtual ~Store() = default;

  // Whether its bytes depend on the order in which results are put.
  virtual bool is_ordered() const = 0;

  // Whether that output of the record is still there, and whole.
  virtual bool holds(const Journal::Found& found, const journal::Output& output) const = 0;

  // Stores the files, adds them to the record, and journals it. What `earlier` has and the record
  // then lacks is given up. Throws.
  virtual void put(Record record, Contents& contents, const Record& earlier) = 0;
  // Gives up all of its results, and journals the replacement, which has none.
  virtual void remove(const Record& earlier, const Record& replacement) = 0;

  // Once all is put.
  virtual void finish() = 0;

  // After finish(): what comes before an extent's suffix in its file's name, unless that is gone.
  virtual std::optional<std::string> stem_of(const Record& record) const = 0;

  // After finish(): each output, with the file that its extent lies in, always in the same order.
  using ReadOutput = std::function<void(const Record&, const journal::Output&, const Spool& file)>;
  virtual void read_outputs(const ReadOutput& read) const = 0;
};

// A file for each feature of each input.
std::unique_ptr<Store> make_tree_store(const Layout& layout, const v1::AnalyzeConfig& config,
                                       Journal& journal);

// Numbered files that hold many inputs each.
std::unique_ptr<Store> make_pack_store(const OutputFolder& folder, const OutputOptions& options,
                                       const v1::AnalyzeConfig& config, const Log& log);

// Throws Error if the record lacks it.
const journal::Extent& extent_of(const Record& record, const journal::Output& output);

// Whether the file has the bytes that the extent's checksum was made from.
bool matches(const File& file, const journal::Extent& extent);

}  // namespace spectrail::dataset
