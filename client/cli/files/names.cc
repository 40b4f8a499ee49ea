#include "client/cli/files/names.h"

#include <utf8proc.h>

#include <algorithm>
#include <array>
#include <cctype>
#include <cstdlib>
#include <memory>
#include <set>

namespace spectrail::cli {

std::string extension_of(const std::filesystem::path& path) {
  return lower_case(path.extension().native());
}

bool named_like_audio(const std::filesystem::path& path) {
  static const std::set<std::string_view> kExtensions{
      ".3gp",  ".aac", ".ac3", ".aif",  ".aifc", ".aiff", ".amr",  ".ape", ".au",
      ".avi",  ".bwf", ".caf", ".dsf",  ".dts",  ".eac3", ".flac", ".flv", ".m4a",
      ".m4b",  ".mka", ".mkv", ".mov",  ".mp2",  ".mp3",  ".mp4",  ".mpc", ".mpga",
      ".nist", ".oga", ".ogg", ".opus", ".rf64", ".shn",  ".snd",  ".sph", ".spx",
      ".tta",  ".voc", ".w64", ".wav",  ".wave", ".weba", ".webm", ".wma", ".wv"};
  return kExtensions.contains(extension_of(path));
}

std::string confined(const std::filesystem::path& path) {
  std::filesystem::path below;
  for (const std::filesystem::path& part : path.lexically_normal().relative_path()) {
    if (!part.empty() && part != "." && part != "..") below /= part;
  }
  return below;
}

bool lies_in(const std::filesystem::path& path, const std::filesystem::path& folder) {
  const auto real = [](const std::filesystem::path& any) {
    return (std::filesystem::weakly_canonical(std::filesystem::absolute(any)) / "").native();
  };
  return real(path).starts_with(real(folder));
}

std::string lower_case(std::string_view text) {
  std::string lower(text);
  std::ranges::transform(lower, lower.begin(), [](unsigned char c) { return std::tolower(c); });
  return lower;
}

std::string_view trimmed(std::string_view text) {
  // The last four: no-break space, zero-width space, byte-order mark and DOS's end of file.
  constexpr std::array<std::string_view, 6> kBlanks{" ",      "\t",     "\u00A0",
                                                    "\u200B", "\uFEFF", "\x1A"};
  for (size_t before = 0; before != text.size();) {
    before = text.size();
    for (const std::string_view blank : kBlanks) {
      if (text.starts_with(blank)) text.remove_prefix(blank.size());
      if (text.ends_with(blank)) text.remove_suffix(blank.size());
    }
  }
  return text;
}

bool is_utf8(std::string_view text) {
  while (!text.empty()) {
    utf8proc_int32_t code = 0;
    const auto length = utf8proc_iterate(reinterpret_cast<const utf8proc_uint8_t*>(text.data()),
                                         std::ssize(text), &code);
    if (length <= 0) return false;
    text.remove_prefix(length);
  }
  return true;
}

std::vector<std::string> unicode_forms(const std::string& text) {
  std::vector<std::string> forms;
  for (const auto normalize : {utf8proc_NFC, utf8proc_NFD}) {
    const std::unique_ptr<utf8proc_uint8_t, void (*)(void*)> form(
        normalize(reinterpret_cast<const utf8proc_uint8_t*>(text.c_str())), std::free);
    if (form && text != reinterpret_cast<const char*>(form.get()))
      forms.emplace_back(reinterpret_cast<const char*>(form.get()));
  }
  return forms;
}

}  // namespace spectrail::cli
