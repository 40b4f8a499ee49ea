#include "client/cli/files/inputs.h"

#include <algorithm>
#include <cctype>
#include <set>
#include <string_view>
#include <unordered_map>

namespace spectrail::cli {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view kStandardInput = "-";

bool named_like_audio(const fs::path& path) {
  static const std::set<std::string_view> kExtensions{
      ".3gp",  ".aac", ".ac3", ".aif",  ".aifc", ".aiff", ".amr",  ".ape", ".au",
      ".avi",  ".bwf", ".caf", ".dsf",  ".dts",  ".eac3", ".flac", ".flv", ".m4a",
      ".m4b",  ".mka", ".mkv", ".mov",  ".mp2",  ".mp3",  ".mp4",  ".mpc", ".mpga",
      ".nist", ".oga", ".ogg", ".opus", ".rf64", ".shn",  ".snd",  ".sph", ".spx",
      ".tta",  ".voc", ".w64", ".wav",  ".wave", ".weba", ".webm", ".wma", ".wv"};
  return kExtensions.contains(extension_of(path));
}

class Finder {
 public:
  void add(const fs::path& path) {
    if (path == kStandardInput) {
      add_file(path, "stdin");
    } else if (std::error_code unknown; fs::is_directory(path, unknown)) {
      const size_t found_before = found_count_;
      add_folder(path, {});
      if (found_count_ == found_before) add_problem(path, "the folder holds no audio files");
    } else {
      add_file(path, path.filename());
    }
  }

  Inputs take() { return std::move(inputs_); }

 private:
  void add_problem(const fs::path& path, std::string problem) {
    ++found_count_;
    inputs_.files.push_back({path, "", std::move(problem)});
  }

  void add_file(const fs::path& path, const fs::path& name) {
    ++found_count_;
    const auto [holder, is_new] = index_by_name_.try_emplace(name, inputs_.files.size());
    if (is_new) {
      inputs_.files.push_back({path, name, ""});
      return;
    }
    const std::string other = inputs_.files[holder->second].path;
    if (std::error_code unknown; !fs::equivalent(path, other, unknown)) {
      add_problem(path, "its results would overwrite those of " + other);
    }
  }

  void add_folder(const fs::path& folder, const fs::path& name) {
    std::vector<fs::directory_entry> entries;
    try {
      const fs::path real = fs::canonical(folder);
      if (std::ranges::find(open_folders_, real) != open_folders_.end()) return;  // a loop of links
      entries.assign(fs::directory_iterator(folder), {});
      open_folders_.push_back(real);
    } catch (const fs::filesystem_error& error) {
      add_problem(folder, "cannot list the folder: " + error.code().message());
      return;
    }
    std::ranges::sort(entries, {},
                      [](const auto& entry) -> const auto& { return entry.path().native(); });
    for (const fs::directory_entry& entry : entries) {
      const fs::path leaf = entry.path().filename();
      if (leaf.native().starts_with('.')) continue;
      if (std::error_code unknown; entry.is_directory(unknown)) {
        add_folder(entry, name / leaf);
      } else if (named_like_audio(leaf) && !entry.is_other(unknown)) {
        add_file(entry, name / leaf);
      } else {
        ++inputs_.skipped_count;
      }
    }
    open_folders_.pop_back();
  }

  Inputs inputs_;
  size_t found_count_ = 0;
  std::unordered_map<std::string, size_t> index_by_name_;
  std::vector<fs::path> open_folders_;
};

}  // namespace

Inputs find_inputs(const std::vector<fs::path>& paths) {
  Finder finder;
  for (const fs::path& path : paths) finder.add(path);
  return finder.take();
}

AudioSource open_input(const fs::path& path) {
  return path == kStandardInput ? stream_source(stdin) : file_source(path);
}

std::string extension_of(const fs::path& path) {
  std::string extension = path.extension();
  std::ranges::transform(extension, extension.begin(),
                         [](unsigned char c) { return std::tolower(c); });
  return extension;
}

}  // namespace spectrail::cli
