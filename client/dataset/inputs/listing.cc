#include "client/dataset/inputs/listing.h"

#include <algorithm>
#include <utility>

#include "client/dataset/files/checksum.h"
#include "client/dataset/files/names.h"
#include "client/dataset/files/remote_file.h"
#include "client/dataset/inputs/archive.h"
#include "client/dataset/inputs/manifests/manifest.h"
#include "client/dataset/support/urls.h"
#include "kernels/support/error.h"

namespace spectrail::dataset {
namespace {

namespace fs = std::filesystem;

class Finder {
 public:
  Finder(const Listing& listing, const Listener& listener)
      : listing_(&listing), listener_(&listener) {}

  void add_argument(const fs::path& path) {
    argument_ = path;
    const int64_t found_before = found_count_;
    const auto has_found = [&] { return found_count_ > found_before; };
    const char* otherwise = "the archive holds no audio files";
    if (path == kStandardInput) {
      add({.path = path, .name = "stdin"});
    } else if (std::error_code unknown; fs::is_directory(path, unknown)) {
      add_top_folder(path);
      otherwise = "the folder holds no audio files";
    } else if (is_manifest(path)) {
      add_manifest(path, file_name_of(path));
      otherwise = "the manifest names no audio files";
    } else if (is_s3_url(path.native()) && !named_like_audio(path) && !named_like_archive(path)) {
      add_s3_folder(path);
      otherwise = "no audio files lie below it";
    } else {
      add_file({.path = path, .name = file_name_of(path)});
    }
    if (!has_found()) add({.path = path, .problem = otherwise});
  }

 private:
  static std::string file_name_of(const fs::path& path) {
    return confined(fs::path(is_url(path.native()) ? name_of_url(path) : path.native()).filename());
  }

  void spare_if_costly(const fs::path& path, bool is_large) const {
    std::error_code unknown;
    require(!listing_->only_counts ||
                !(fs::is_other(path, unknown) || (is_large && is_url(path.native()))),
            "the inputs are not read twice");
  }

  void add_manifest(const fs::path& path, const std::string& name) {
    spare_if_costly(path, extension_of(path) == ".parquet");
    Listener rows = *listener_;
    rows.take = [&](Input row) { add_file(std::move(row)); };
    list_manifest(path, name, listing_->manifests, rows);
  }

  // A data folder of Kaldi's that holds audio, and no segments, is still named by its files.
  void add_top_folder(const fs::path& folder) {
    const fs::path script = folder / "wav.scp";
    const bool is_kaldi = !listing_->takes_only_audio && stamp_of(script);
    const int64_t found_before = found_count_;
    if (!is_kaldi || !stamp_of(folder / "segments")) add_folder(folder, {});
    if (is_kaldi && found_count_ == found_before) {
      add_manifest(folder, "");
    } else if (is_kaldi) {
      listener_->warn(
          folder.native(),
          "its audio files are taken, and not its wav.scp; give that file for its ids and labels");
    }
  }

  void add(Input input) {
    ++found_count_;
    input.listed_by = argument_;
    if (input.problem.empty() && input.name.empty())
      input.problem = "it has no name for its results";
    if (!input.problem.empty()) input.name.clear();
    input.problem = without_secrets(input.problem);
    // Each shard may have lost inputs with a folder or a list that it could not read.
    const Shard& shard = listing_->shard;
    const uint64_t hash = checksum_of(input.name.empty() ? input.member : input.name);
    if (input.ends_listing() || std::cmp_equal(hash % shard.count, shard.index))
      listener_->take(std::move(input));
  }

  void add_file(Input file) {
    if (!file.problem.empty() || file.read_content || file.bytes || listing_->takes_only_audio ||
        !named_like_archive(file.path)) {
      add(std::move(file));
      return;
    }
    spare_if_costly(file.path, true);
    Listener members = *listener_;
    members.take = [&](Input member) { add(std::move(member)); };
    list_archive(std::move(file), *listing_, members);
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

  bool is_result(const fs::path& path) const {
    if (!path.filename().native().starts_with("features-")) return false;
    if (is_url(path.native())) return path.parent_path() / "" == listing_->output_folder / "";
    std::error_code unknown;
    return fs::equivalent(path.parent_path(), listing_->output_folder, unknown);
  }

  // A compressed archive in a folder is, as a rule, the download that the folder was unpacked from.
  void add_entry(Input file) {
    const std::string extension = extension_of(file.name);
    const bool is_shard = (extension == ".tar" || extension == ".parquet") &&
                          !listing_->takes_only_audio && !is_result(file.path);
    if (named_like_audio(file.name) || (is_shard && extension == ".tar")) {
      add_file(std::move(file));
    } else if (is_shard && may_hold_audio(file.path, listing_->manifests)) {
      add_manifest(file.path, file.name);
    } else {
      listener_->skip();
    }
  }

  void add_s3_folder(const std::string& url) {
    const std::string folder = url.ends_with('/') ? url : url + "/";
    bool is_empty = true;
    bool is_listeners_turn = false;
    try {
      http().list(folder, [&](const std::string& key, const RemoteStatus& status) {
        is_empty = false;
        if (key.empty() || key.ends_with('/') || ("/" + key).find("/.") != std::string::npos)
          return;
        is_listeners_turn = true;
        add_entry({.path = folder + key, .name = confined(key), .stamp = stamp_of(status)});
        is_listeners_turn = false;
      });
    } catch (const std::runtime_error& error) {
      if (is_listeners_turn) throw;
      add({.path = url, .problem = error.what()});
      return;
    }
    if (is_empty && folder != url) add_file({.path = url, .name = file_name_of(url)});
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
      if (type == fs::file_type::directory) {
        add_folder(folder / leaf, name / leaf);
      } else if (type == fs::file_type::regular) {
        add_entry({.path = folder / leaf, .name = name / leaf});
      } else {
        listener_->skip();
      }
    }
    open_folders_.pop_back();
  }

  const Listing* listing_;
  const Listener* listener_;
  std::string argument_;
  int64_t found_count_ = 0;
  std::vector<fs::path> open_folders_;
};

}  // namespace

void list_inputs(const Listing& listing, const Listener& listener) {
  Finder finder(listing, listener);
  for (const fs::path& path : listing.paths) finder.add_argument(path);
}

}  // namespace spectrail::dataset
