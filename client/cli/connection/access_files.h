// Keys and tokens from their files. These throw, and no message shows a file's content.
#pragma once

#include <string>
#include <vector>

#include "server/rpc/access.h"

namespace spectrail::cli {

std::string read_pem_file(const std::string& path);

// A line is a token, and then any of its quotas: `max-calls=N` and `max-threads=N`.
std::vector<rpc::Token> read_token_file(const std::string& path);

// Where a server's access has come from. Those that were not given are empty.
struct AccessFiles {
  std::string certificate_chain;
  std::string private_key;
  std::string client_authority;
  std::string tokens;

  // As the files are now. What came from a pipe stays as it was.
  rpc::Access read_again(rpc::Access access) const;
};

}  // namespace spectrail::cli
