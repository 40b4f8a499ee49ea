// One exchange with a server, by libcurl.
#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "client/dataset/files/http.h"

namespace spectrail::dataset {

struct Signer {
  std::string key_id;
  std::string secret;
  std::string region;
};

struct Request {
  const char* method = "GET";
  std::string url;
  std::vector<std::string> headers;
  std::optional<Signer> signer;
  bool follows_redirects = true;
  const Spool* content = nullptr;
  Http::OpenSink open_sink;  // without it, the answer is text
};

struct Reply {
  bool is_success() const { return failure.empty() && status >= 200 && status < 300; }
  // The header's value, or "".
  std::string header(const std::string& name) const;

  long status = 0;
  std::string failure;  // of the connection
  bool may_pass = false;
  std::map<std::string, std::string> headers;  // by their names in lower case
  std::string text;
  int64_t byte_count = 0;  // that went to the sink
};

// Each thread keeps its connections. It passes on what the sink or the content throws.
Reply send(const Request& request);

}  // namespace spectrail::dataset
