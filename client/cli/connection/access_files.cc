#include "client/cli/connection/access_files.h"

#include <algorithm>
#include <charconv>
#include <filesystem>
#include <map>
#include <sstream>

#include "client/dataset/inputs/lines.h"
#include "client/dataset/support/text.h"
#include "kernels/support/error.h"

namespace spectrail::cli {
namespace {

// Without blank lines and comments.
std::vector<std::string> meaningful_lines_of(const std::string& path) {
  std::vector<std::string> texts;
  for (dataset::Lines lines(path, ""); const std::string* const line = lines.peek(); lines.take()) {
    const std::string_view text = dataset::trimmed(*line);
    if (!text.empty() && !text.starts_with('#')) texts.emplace_back(text);
  }
  require(!texts.empty(), "the file is empty");
  return texts;
}

void set_quota(std::string_view word, rpc::TokenQuota& quota) {
  static const std::map<std::string_view, int rpc::TokenQuota::*> kQuotas{
      {"max-calls=", &rpc::TokenQuota::calls}, {"max-threads=", &rpc::TokenQuota::threads}};
  const auto found = kQuotas.find(word.substr(0, word.find('=') + 1));
  require(found != kQuotas.end(),
          "a token must be one word of ASCII, which only max-calls=N and max-threads=N may follow");
  word.remove_prefix(found->first.size());
  int& count = quota.*found->second;
  const auto [end, failure] = std::from_chars(word.begin(), word.end(), count);
  require(failure == std::errc() && end == word.end() && count > 0,
          "{} needs a whole number above 0", found->first);
}

}  // namespace

std::string read_pem_file(const std::string& path) {
  std::string pem;
  for (const std::string& line : meaningful_lines_of(path)) pem += line + "\n";
  require(pem.find("-----BEGIN") != std::string::npos, "the file is not in PEM");
  return pem;
}

std::vector<rpc::Token> read_token_file(const std::string& path) {
  std::vector<rpc::Token> tokens;
  for (const std::string& line : meaningful_lines_of(path)) {
    std::istringstream words(line);
    rpc::Token& token = tokens.emplace_back();
    words >> token.text;
    require(std::ranges::all_of(token.text, [](char c) { return c > ' ' && c <= '~'; }),
            "a token must be one word of ASCII");
    for (std::string word; words >> word;) set_quota(word, token.quota);
  }
  return tokens;
}

rpc::Access AccessFiles::read_again(rpc::Access access) const {
  const auto read = [](const std::string& path, auto& target, auto reader) {
    if (std::error_code unknown; path.empty() || std::filesystem::is_other(path, unknown)) return;
    try {
      target = reader(path);
    } catch (const std::runtime_error& error) {
      reject("{}: {}", path, error.what());
    }
  };
  read(certificate_chain, access.certificate_chain, read_pem_file);
  read(private_key, access.private_key, read_pem_file);
  read(client_authority, access.client_authority, read_pem_file);
  read(tokens, access.tokens, read_token_file);
  return access;
}

}  // namespace spectrail::cli
