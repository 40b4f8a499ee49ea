#include "client/dataset/inputs/manifests/locator.h"

#include <unistd.h>

#include <algorithm>

#include "client/dataset/files/names.h"
#include "client/dataset/inputs/lines.h"
#include "client/dataset/support/text.h"
#include "client/dataset/support/urls.h"

namespace spectrail::dataset {
namespace {

namespace fs = std::filesystem;

std::string with_slashes(std::string path) {
  std::ranges::replace(path, '\\', '/');
  return path;
}

// What a path from Windows or macOS may be called here.
std::vector<std::string> other_spellings(const std::string& written) {
  const std::string path = with_slashes(written);
  const std::string text = is_utf8(path) ? path : from_windows_1252(path);
  std::vector<std::string> spellings = unicode_forms(text);
  spellings.insert(spellings.begin(), {path, text});
  return spellings;
}

// SpeechBrain's manifests leave their root to be filled in.
std::string without_placeholder(const std::string& path) {
  for (const std::string_view start :
       {"{data_root}/", "{data_folder}/", "$data_root/", "$data_folder/"}) {
    if (path.starts_with(start)) return path.substr(start.size());
  }
  return path;
}

// Takes ":OFFSET", or fairseq's ":OFFSET:COUNT", from the path's end.
std::optional<ByteRange> take_byte_range(std::string& path) {
  std::vector<int64_t> numbers;
  while (numbers.size() < 2) {
    const size_t colon = path.rfind(':');
    const std::string digits = path.substr(colon + 1);
    if (colon == std::string::npos || !is_digits(digits) || digits.size() > 17) break;
    numbers.push_back(std::stoll(digits));
    path.resize(colon);
  }
  if (numbers.empty()) return std::nullopt;
  return ByteRange{numbers.back(), numbers.size() == 2 ? std::optional(numbers[0]) : std::nullopt};
}

}  // namespace

Locator::Locator(std::vector<fs::path> roots, const fs::path& home)
    : roots_(std::move(roots)), home_(fs::absolute(home / ".").lexically_normal()) {
  // What a remote manifest names is never a file of this machine.
  if (const auto remote =
          std::ranges::find_if(roots_, [](const fs::path& root) { return is_url(root.native()); });
      remote != roots_.end())
    roots_ = {fs::path(*remote)};
}

Input Locator::locate(const std::string& written) const {
  const std::string path = without_placeholder(written);
  if (std::optional<Input> found = find(path)) return std::move(*found);
  if (std::string file = path; const std::optional<ByteRange> bytes = take_byte_range(file)) {
    Input input = find(file).value_or(input_at(roots_[0], file));
    input.name += path.substr(file.size());
    input.bytes = bytes;
    return input;
  }
  return input_at(roots_[0], is_url(path) ? path : with_slashes(path));
}

std::optional<Input> Locator::find(const std::string& path) const {
  if (is_url(path) || is_url(roots_[0].native())) return std::nullopt;
  const auto root_of = [&](const std::string& spelling) {
    return std::ranges::find_if(
        roots_, [&](const fs::path& root) { return access((root / spelling).c_str(), F_OK) == 0; });
  };
  if (const auto root = root_of(path); root != roots_.end()) return input_at(*root, path);
  for (const std::string& spelling : other_spellings(path)) {
    if (const auto root = root_of(spelling); root != roots_.end()) return input_at(*root, spelling);
  }
  return std::nullopt;
}

Input Locator::input_at(const fs::path& root, const std::string& written) const {
  if (is_url(written)) return {.path = written, .name = confined(name_of_url(written))};
  const fs::path path = written;
  if (is_url(root.native())) {
    const size_t start = root.native().find('/', root.native().find("://") + 3);
    const std::string folder = start == std::string::npos ? "/" : root.native().substr(start);
    const std::string below = is_s3_url(root.native()) ? written : percent_encoded(written, true);
    return {.path = root.native().substr(0, start) +
                    (fs::path(folder) / below).lexically_normal().native(),
            .name = confined(path)};
  }
  const fs::path inner =
      path.is_absolute() ? path.lexically_normal().lexically_relative(home_) : path;
  const bool is_at_home = !inner.empty() && *inner.begin() != "..";
  const fs::path found = root / path;
  return {.path = found == kStandardInput ? "." / found : found,
          .name = confined(is_at_home ? inner : path)};
}

}  // namespace spectrail::dataset
