#include "client/dataset/support/text.h"

#include <fmt/core.h>
#include <utf8proc.h>

#include <algorithm>
#include <array>
#include <cctype>
#include <cstdlib>
#include <memory>

namespace spectrail::dataset {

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

std::string printable(std::string_view text) {
  std::string safe;
  for (const char c : text) {
    const auto byte = static_cast<unsigned char>(c);
    safe += std::iscntrl(byte) != 0 ? fmt::format("\\x{:02x}", byte) : std::string(1, c);
  }
  return safe;
}

}  // namespace spectrail::dataset
