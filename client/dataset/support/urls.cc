#include "client/dataset/support/urls.h"

#include <fmt/core.h>
#include <xxhash.h>

#include <algorithm>

namespace spectrail::dataset {

bool is_url(std::string_view path) {
  return path.starts_with("https://") || path.starts_with("http://") || is_s3_url(path);
}

bool is_s3_url(std::string_view path) {
  return path.starts_with("s3://");
}

std::string public_path(std::string_view path) {
  if (!is_url(path)) return std::string(path);
  const size_t start = path.find("://") + 3;
  std::string_view rest = path.substr(start);
  // An S3 key has no query.
  if (!is_s3_url(path)) rest = rest.substr(0, rest.find('?'));
  const size_t user_end = rest.substr(0, rest.find('/')).rfind('@');
  return std::string(path.substr(0, start)).append(rest.substr(user_end + 1));
}

std::string without_secrets(std::string_view text) {
  std::string safe;
  for (size_t mark = text.find("://"); mark != std::string_view::npos; mark = text.find("://")) {
    size_t start = mark;
    while (start > 0 && !is_url(text.substr(start)) && mark - start < 5) --start;
    const size_t end = std::min(text.find_first_of(" \t\n\"'", mark), text.size());
    safe.append(text.substr(0, start)).append(public_path(text.substr(start, end - start)));
    text.remove_prefix(end);
  }
  return safe.append(text);
}

std::string name_of_url(const std::string& url) {
  const std::string plain = public_path(url);
  std::string name = plain.substr(plain.find("://") + 3);
  const bool has_extension =
      name.find('.', name.rfind('/')) != std::string::npos && !name.ends_with(".php");
  if (is_s3_url(url) || has_extension || url.find('?') == std::string::npos) return name;
  const std::string query = url.substr(url.find('?'));
  return fmt::format("{}-{:016x}", name, XXH3_64bits(query.data(), query.size()));
}

std::string percent_encoded(std::string_view text, bool is_path) {
  std::string encoded;
  for (const char c : text) {
    const bool is_plain =
        (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || (c >= '0' && c <= '9') ||
        std::string_view(is_path ? "-._~/" : "-._~").find(c) != std::string_view::npos;
    encoded += is_plain ? std::string(1, c) : fmt::format("%{:02X}", static_cast<unsigned char>(c));
  }
  return encoded;
}

}  // namespace spectrail::dataset
