#include "client/dataset/inputs/listing.h"

#include <algorithm>
#include <utility>

#include "client/dataset/files/checksum.h"
#include "client/dataset/files/names.h"
#include "client/dataset/inputs/manifest.h"
#include "client/dataset/inputs/tar.h"
#include "kernels/support/error.h"

namespace spectrail::dataset {
namespace {

namespace fs = std::filesystem;

class Finder {
 public:
  Finder(const Listing& listing, const Listener& listener)
      : listing_(&listing), listener_(&listener) {}

  void add_argument(const fs::path& path) {
    const int64_t found_before = found_count_;
    const auto expect_some = [&](const char* otherwise) {
      if (found_count_ == found_before) add({.path = path, .problem = otherwise});
    };
    if (path == kStandardInput) {
      add({.path = path, .name = "stdin"});
    } else if (std::error_code unknown; fs::is_directory(path, unknown)) {
      add_folder(path, {});
      expect_some("the folder holds no audio files");
    } else if (is_manifest(path)) {
      spare_if_pipe(path);
      Listener rows = *listener_;
      rows.take = [&](Input row) { add_file(std::move(row)); };
      list_manifest(path, listing_->manifests, rows);
      expect_some("the manifest names no audio files");
    } else {
      add_file({.path = path, .name = confined(path.filename())});
      expect_some("the tar holds no audio files");
    }
  }

 private:
  void spare_if_pipe(const fs::path& path) const {
    std::error_code unknown;
    require(!listing_->spares_pipes || !fs::is_other(path, unknown), "{} can be read only once",
            path.string());
  }

  void add(Input input) {
    ++found_count_;
    if (input.problem.empty() && input.name.empty())
      input.problem = "it has no name for its results";
    if (!input.problem.empty()) input.name.clear();
    // Each shard may have lost inputs with a folder or a list that it could not read.
    const bool concerns_all = !input.problem.empty() && input.member.empty();
    const Shard& shard = listing_->shard;
    const uint64_t hash = checksum_of(input.name.empty() ? input.member : input.name);
    if (concerns_all || std::cmp_equal(hash % shard.count, shard.index))
      listener_->take(std::move(input));
  }

  void add_file(Input file) {
    if (!file.problem.empty() || !listing_->opens_tars || !named_like_tar(file.path)) {
      add(std::move(file));
      return;
    }
    spare_if_pipe(file.path);
    Listener members = *listener_;
    members.take = [&](Input member) { add(std::move(member)); };
    list_tar(file, members);
  }

  // In order of name. Hidden entries are left out.
  static std::vector<std::pair<std::string, fs::file_type>> entries_of(const fs::path& folder) {
    std::vector<std::pair<std::string, fs::file_type>> entries;
    for (const fs::directory_entry& entry : fs::directory_iterator(folder)) {
      std::string leaf = entry.path().filename();
      if (leaf.starts_with('.')) continue;
      std::error_code unknown;
      const fs::file_type type = entry.is_directory(unknown) ? fs::file_type::directory
                                 : entry.is_other(unknown)   ? fs::file_type::unknown
                                                             : fs::file_type::regular;
      entries.emplace_back(std::move(leaf), type);
    }
    std::ranges::sort(entries);
    return entries;
  }

  bool is_result(const fs::path& folder, const std::string& leaf) const {
    std::error_code unknown;
    return leaf.starts_with("features-") &&
           fs::equivalent(folder, listing_->output_folder, unknown);
  }

  void add_folder(const fs::path& folder, const fs::path& name) {
    std::vector<std::pair<std::string, fs::file_type>> entries;
    try {
      const fs::path real = fs::canonical(folder);
      if (std::ranges::find(open_folders_, real) != open_folders_.end()) return;  // a loop of links
      entries = entries_of(folder);
      open_folders_.push_back(real);
    } catch (const fs::filesystem_error& error) {
      add({.path = folder, .problem = "cannot list the folder: " + error.code().message()});
      return;
    }
    for (const auto& [leaf, type] : entries) {
      // A compressed tar in a folder is, as a rule, the download that the folder was unpacked from.
      const bool is_shard =
          listing_->opens_tars && extension_of(leaf) == ".tar" && !is_result(folder, leaf);
      if (type == fs::file_type::directory) {
        add_folder(folder / leaf, name / leaf);
      } else if (type == fs::file_type::regular && (is_shard || named_like_audio(leaf))) {
        add_file({.path = folder / leaf, .name = name / leaf});
      } else {
        listener_->skip();
      }
    }
    open_folders_.pop_back();
  }

  const Listing* listing_;
  const Listener* listener_;
  int64_t found_count_ = 0;
  std::vector<fs::path> open_folders_;
};

}  // namespace

void list_inputs(const Listing& listing, const Listener& listener) {
  Finder finder(listing, listener);
  for (const fs::path& path : listing.paths) finder.add_argument(path);
}

}  // namespace spectrail::dataset
