#include <chrono>
#include <pugixml.hpp>
#include <random>
#include <system_error>
#include <thread>

#include "client/dataset/modules/http/s3.h"
#include "client/dataset/support/text.h"
#include "client/dataset/support/urls.h"
#include "kernels/support/error.h"

namespace spectrail::dataset {
namespace {

constexpr int kUsualAttemptCount = 6;
constexpr double kFirstPauseS = 0.1;
constexpr double kLongestPauseS = 20;
constexpr long kRangeBeyondEnd = 416;

int attempt_count() {
  const char* const chosen = secure_getenv("AWS_MAX_ATTEMPTS");
  return static_cast<int>(std::clamp(
      number_in(chosen != nullptr ? chosen : "").value_or(kUsualAttemptCount), 1.0, 1000.0));
}

// Of an answer's text, only S3's code is repeated, since the rest may quote the keys.
[[noreturn]] void fail(std::string_view action, const std::string& url, const Reply& reply) {
  pugi::xml_document answer;
  answer.load_buffer(reply.text.data(), reply.text.size());
  const std::string code = percent_encoded(answer.child("Error").child_value("Code"), false);
  const std::string cause = reply.status < 300 ? reply.failure
                                               : fmt::format("HTTP {}{}{:.40}", reply.status,
                                                             code.empty() ? "" : " ", code);
  const int number = reply.status == 404                          ? ENOENT
                     : reply.status == 401 || reply.status == 403 ? EACCES
                                                                  : EIO;
  throw std::system_error(number, std::generic_category(),
                          fmt::format("cannot {} {} ({})", action, public_path(url), cause));
}

Reply send_patiently(std::string_view action, const std::string& url,
                     const std::function<Request()>& make_request) {
  thread_local std::minstd_rand random(std::random_device{}());
  double pause_s = kFirstPauseS;
  for (int attempt = 1;; ++attempt) {
    Reply reply = send(make_request());
    if (reply.is_success() || reply.status == kRangeBeyondEnd) return reply;
    if (attempt == 1 && is_s3_url(url) && learn_region(S3Place(url).bucket, reply)) continue;
    if (!reply.may_pass || attempt >= attempt_count()) fail(action, url, reply);
    const double asked_s = number_in(reply.header("retry-after")).value_or(0);
    const double spread_s = std::uniform_real_distribution(pause_s / 2, pause_s)(random);
    std::this_thread::sleep_for(
        std::chrono::duration<double>(std::min(std::max(asked_s, spread_s), kLongestPauseS)));
    pause_s *= 2;
  }
}

Request request_for(const std::string& url) {
  if (!is_s3_url(url)) return {.url = url};
  const S3Place place(url);
  return s3_request(place.bucket, place.key);
}

int64_t count_in(std::string_view text) {
  return static_cast<int64_t>(std::clamp(number_in(text).value_or(-1), -1.0, 0x1p60));
}

class CurlHttp final : public Http {
 public:
  RemoteStatus read(const std::string& url, int64_t offset, int64_t byte_count,
                    const OpenSink& open_sink) const override {
    Reply reply = send_patiently("read", url, [&] {
      Request request = request_for(url);
      request.headers.push_back(fmt::format("Range: bytes={}-{}", offset, offset + byte_count - 1));
      request.open_sink = open_sink;
      return request;
    });
    RemoteStatus status{0, reply.header(reply.headers.contains("etag") ? "etag" : "last-modified")};
    if (reply.status == kRangeBeyondEnd) return status;
    const std::string range = reply.header("content-range");
    status.size_bytes = reply.status == 206
                            ? count_in(range.substr(range.rfind('/') + 1))
                            : std::max(reply.byte_count, count_in(reply.header("content-length")));
    if (reply.status == 206 &&
        (status.size_bytes < 0 || !range.starts_with(fmt::format("bytes {}-", offset)))) {
      reply.failure = "the server sent another range";
      fail("read", url, reply);
    }
    return status;
  }

  std::string fetch(const std::string& url, const std::string& bearer_token) const override {
    Request request{.url = url};
    if (!bearer_token.empty()) request.headers.push_back("Authorization: Bearer " + bearer_token);
    return send_patiently("read", url, [&] { return request; }).text;
  }

  void list(const std::string& url, const TakeObject& take) const override {
    const S3Place place(url);
    for (std::string token;;) {
      const std::string query = fmt::format(
          "{}list-type=2&prefix={}",
          token.empty() ? "" : "continuation-token=" + percent_encoded(token, false) + "&",
          percent_encoded(place.key, false));
      Reply reply =
          send_patiently("list", url, [&] { return s3_request(place.bucket, "", query); });
      pugi::xml_document answer;
      const bool is_xml = answer.load_buffer(reply.text.data(), reply.text.size());
      const pugi::xml_node result = answer.child("ListBucketResult");
      const std::string next_token = result.child_value("NextContinuationToken");
      const bool goes_on = result.child("IsTruncated").text().as_bool();
      reply.failure = "the answer is no listing";
      if (!is_xml || !result || (goes_on && (next_token.empty() || next_token == token)))
        fail("list", url, reply);
      for (const pugi::xml_node object : result.children("Contents")) {
        const std::string key = object.child_value("Key");
        if (key.starts_with(place.key))
          take(key.substr(place.key.size()),
               {count_in(object.child_value("Size")), object.child_value("ETag")});
      }
      if (!goes_on) return;
      token = next_token;
    }
  }

  void write(const std::string& url, const Spool& content) const override {
    change("write", url, "PUT", &content);
  }

  void remove(const std::string& url) const override { change("delete", url, "DELETE", nullptr); }

 private:
  static void change(std::string_view action, const std::string& url, const char* method,
                     const Spool* content) {
    send_patiently(action, url, [&] {
      Request request = request_for(url);
      request.method = method;
      request.content = content;
      return request;
    });
  }
};

}  // namespace
}  // namespace spectrail::dataset

extern "C" [[gnu::visibility("default")]] const void* spectrail_module(const char* version) {
  static const spectrail::dataset::CurlHttp module;
  const spectrail::dataset::Http* const http = &module;
  return version == std::string_view(SPECTRAIL_VERSION) ? http : nullptr;
}
