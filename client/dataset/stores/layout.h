#pragma once

#include <fmt/core.h>

#include <cstdint>
#include <filesystem>
#include <functional>
#include <string>

#include "client/dataset/inputs/listing.h"
#include "kernels/support/options.h"
#include "spectrail/v1/extract.pb.h"

namespace spectrail::dataset {

struct OutputOptions {
  std::filesystem::path folder;  // or an s3:// URL
  v1::OutputFormat format = v1::OUTPUT_FORMAT_NPY;
  bool float16 = false;
  bool statistics = false;
  bool restart = false;
  bool prune = false;
  bool lhotse = false;
  // A pack, which is a tar, an ark or a Parquet file, ends once it has reached either.
  int64_t pack_bytes = int64_t{option::extract::kPackSizeMib.default_value} << 20;
  int64_t pack_input_count = option::extract::kPackInputCount.default_value;
  // Runs while the job begins, if a restart has results to delete. It may throw to keep them.
  std::function<void()> before_deleting = [] {};
};

// The names of one shard's own files in the output folder.
struct Layout {
  std::filesystem::path parameters() const { return folder / "spectrail.json"; }
  std::filesystem::path state() const { return folder / ".spectrail"; }

  std::filesystem::path shard_state() const { return state() / ("job" + tag()); }
  std::filesystem::path journal() const { return shard_state() / "journal"; }
  std::filesystem::path index() const { return folder / ("index" + tag() + ".jsonl"); }
  std::filesystem::path statistics() const { return folder / ("statistics" + tag() + ".npz"); }
  std::filesystem::path script(const std::string& feature) const {
    return folder / (feature + tag() + ".scp");
  }
  // Relative, and without a suffix.
  std::string pack_stem(int64_t number) const {
    return fmt::format("features{}-{:06}", tag(), number);
  }
  std::filesystem::path pack(int64_t number, const std::string& suffix) const {
    return folder / (pack_stem(number) + suffix);
  }

  std::string tag() const {
    return shard.count == 1 ? "" : fmt::format("-{:05}-of-{:05}", shard.index, shard.count);
  }

  std::filesystem::path folder;
  Shard shard;
};

}  // namespace spectrail::dataset
