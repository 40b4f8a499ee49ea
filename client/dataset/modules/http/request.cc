#include "client/dataset/modules/http/request.h"

#include <curl/curl.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <exception>
#include <memory>
#include <mutex>
#include <new>
#include <utility>

#include "client/dataset/support/text.h"

namespace spectrail::dataset {
namespace {

constexpr long kConnectTimeoutS = 15;
constexpr long kStallTimeoutS = 60;
constexpr size_t kMaxTextBytes = size_t{16} << 20;

// A wheel's libcurl knows only the place of the distribution that built it.
const char* authorities_file() {
  for (const char* const name : {"AWS_CA_BUNDLE", "CURL_CA_BUNDLE", "SSL_CERT_FILE"}) {
    if (const char* const path = secure_getenv(name); path != nullptr && *path != '\0') return path;
  }
  for (const char* const path : {"/etc/ssl/certs/ca-certificates.crt",
                                 "/etc/pki/tls/certs/ca-bundle.crt", "/etc/ssl/ca-bundle.pem"}) {
    if (access(path, R_OK) == 0) return path;
  }
  return nullptr;
}

class Exchange {
 public:
  explicit Exchange(const Request& request) : request_(&request) {
    static std::once_flag has_begun;
    std::call_once(has_begun, curl_global_init, CURL_GLOBAL_DEFAULT);
    thread_local const std::unique_ptr<CURL, decltype(&curl_easy_cleanup)> own(curl_easy_init(),
                                                                               curl_easy_cleanup);
    if (!own) throw std::bad_alloc();
    curl_ = own.get();
  }
  ~Exchange() {
    curl_easy_reset(curl_);
    curl_slist_free_all(headers_);
  }
  Exchange(const Exchange&) = delete;
  Exchange& operator=(const Exchange&) = delete;

  Reply run() {
    set_up();
    const CURLcode code = curl_easy_perform(curl_);
    if (thrown_) std::rethrow_exception(thrown_);
    curl_easy_getinfo(curl_, CURLINFO_RESPONSE_CODE, &reply_.status);
    if (code != CURLE_OK && !has_declined_) reply_.failure = curl_easy_strerror(code);
    constexpr CURLcode kPassing[]{CURLE_COULDNT_RESOLVE_HOST, CURLE_COULDNT_CONNECT,
                                  CURLE_PARTIAL_FILE,         CURLE_OPERATION_TIMEDOUT,
                                  CURLE_SSL_CONNECT_ERROR,    CURLE_GOT_NOTHING,
                                  CURLE_SEND_ERROR,           CURLE_RECV_ERROR,
                                  CURLE_SEND_FAIL_REWIND,     CURLE_HTTP2,
                                  CURLE_HTTP2_STREAM};
    constexpr long kPassingStatuses[]{408, 429, 500, 502, 503, 504};
    reply_.may_pass =
        std::ranges::count(kPassing, code) + std::ranges::count(kPassingStatuses, reply_.status) >
        0;
    return std::move(reply_);
  }

 private:
  template <class Value>
  void set(CURLoption option, Value value) {
    curl_easy_setopt(curl_, option, value);
  }

  void set_up() {
    set(CURLOPT_URL, request_->url.c_str());
    set(CURLOPT_CUSTOMREQUEST, request_->method);
    set(CURLOPT_PROTOCOLS_STR, "http,https");
    set(CURLOPT_REDIR_PROTOCOLS_STR, request_->url.starts_with("https:") ? "https" : "http,https");
    set(CURLOPT_FOLLOWLOCATION, long{request_->follows_redirects});
    set(CURLOPT_MAXREDIRS, 10L);
    set(CURLOPT_PATH_AS_IS, long{!request_->follows_redirects});
    set(CURLOPT_NETRC, request_->follows_redirects ? CURL_NETRC_OPTIONAL : CURL_NETRC_IGNORED);
    set(CURLOPT_NOSIGNAL, 1L);
    set(CURLOPT_USERAGENT, "spectrail/" SPECTRAIL_VERSION);
    set(CURLOPT_CONNECTTIMEOUT, kConnectTimeoutS);
    set(CURLOPT_LOW_SPEED_LIMIT, 1L);
    set(CURLOPT_LOW_SPEED_TIME, kStallTimeoutS);
    set(CURLOPT_BUFFERSIZE, 256L << 10);
    if (const char* const path = authorities_file()) set(CURLOPT_CAINFO, path);
    for (const std::string& header : request_->headers)
      headers_ = curl_slist_append(headers_, header.c_str());
    set(CURLOPT_HTTPHEADER, headers_);
    if (const std::optional<Signer>& signer = request_->signer) {
      set(CURLOPT_AWS_SIGV4, ("aws:amz:" + signer->region + ":s3").c_str());
      set(CURLOPT_USERNAME, signer->key_id.c_str());
      set(CURLOPT_PASSWORD, signer->secret.c_str());
    }
    set(CURLOPT_HEADERFUNCTION, call<&Exchange::take_header>);
    set(CURLOPT_HEADERDATA, this);
    set(CURLOPT_WRITEFUNCTION, call<&Exchange::take_body>);
    set(CURLOPT_WRITEDATA, this);
    if (request_->content == nullptr) return;
    set(CURLOPT_UPLOAD, 1L);
    set(CURLOPT_INFILESIZE_LARGE, curl_off_t{request_->content->size()});
    set(CURLOPT_READFUNCTION, call<&Exchange::give_content>);
    set(CURLOPT_READDATA, this);
  }

  // An exception must not cross libcurl.
  template <size_t (Exchange::*kMethod)(std::span<char>)>
  static size_t call(char* bytes, size_t size, size_t count, void* user) noexcept {
    auto& self = *static_cast<Exchange*>(user);
    try {
      return (self.*kMethod)({bytes, size * count});
    } catch (...) {
      self.thrown_ = std::current_exception();
      return CURL_READFUNC_ABORT;
    }
  }

  size_t take_header(std::span<char> bytes) {
    const std::string_view line(
        bytes.data(), std::string_view(bytes.data(), bytes.size()).find_last_not_of("\r\n") + 1);
    if (line.starts_with("HTTP/")) reply_.headers.clear();  // those of a redirection
    if (const size_t colon = line.find(':'); colon != std::string_view::npos)
      reply_.headers[lower_case(line.substr(0, colon))] = trimmed(line.substr(colon + 1));
    return bytes.size();
  }

  size_t take_body(std::span<char> bytes) {
    curl_easy_getinfo(curl_, CURLINFO_RESPONSE_CODE, &reply_.status);
    if (!reply_.is_success() || !request_->open_sink) {
      reply_.text.append(bytes.data(), bytes.size());
      return reply_.text.size() <= kMaxTextBytes ? bytes.size() : 0;
    }
    if (reply_.byte_count == 0) sink_ = request_->open_sink(reply_.status != 206);
    reply_.byte_count += std::ssize(bytes);
    if (sink_ != nullptr) sink_->append(std::as_bytes(bytes));
    // Stopping costs the connection, so a short range is read to its end.
    has_declined_ =
        sink_ == nullptr && reply_.status != 206 && reply_.headers.contains("content-length");
    return has_declined_ ? 0 : bytes.size();
  }

  size_t give_content(std::span<char> bytes) {
    bytes = bytes.first(std::min(std::ssize(bytes), request_->content->size() - sent_bytes_));
    request_->content->read(std::exchange(sent_bytes_, sent_bytes_ + std::ssize(bytes)),
                            std::as_writable_bytes(bytes));
    return bytes.size();
  }

  const Request* request_;
  CURL* curl_ = nullptr;
  curl_slist* headers_ = nullptr;
  Reply reply_;
  Spool* sink_ = nullptr;
  bool has_declined_ = false;
  int64_t sent_bytes_ = 0;
  std::exception_ptr thrown_;
};

}  // namespace

std::string Reply::header(const std::string& name) const {
  const auto found = headers.find(name);
  return found != headers.end() ? found->second : "";
}

Reply send(const Request& request) {
  return Exchange(request).run();
}

}  // namespace spectrail::dataset
