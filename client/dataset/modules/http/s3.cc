#include "client/dataset/modules/http/s3.h"

#include <algorithm>
#include <cstdlib>
#include <fstream>
#include <mutex>

#include "client/dataset/support/text.h"
#include "client/dataset/support/urls.h"
#include "kernels/support/error.h"

namespace spectrail::dataset {
namespace {

using Settings = std::map<std::string, std::string>;

std::mutex regions_mutex;  // guards the regions
std::map<std::string, std::string> regions_by_bucket;

std::string first_of(std::initializer_list<std::string> choices) {
  const auto* const found =
      std::ranges::find_if(choices, [](const std::string& choice) { return !choice.empty(); });
  return found != choices.end() ? *found : "";
}

std::string variable(const char* name) {
  const char* const value = secure_getenv(name);
  return value != nullptr ? value : "";
}

bool is_plain_name(std::string_view name) {
  return !name.empty() && percent_encoded(name, false) == name;
}

// Returns whether the file has that section.
bool read_section(const std::string& path, const std::string& name, Settings& settings) {
  std::ifstream file(path);
  bool is_inside = false;
  bool is_found = false;
  for (std::string whole; std::getline(file, whole);) {
    const std::string_view line = trimmed(std::string_view(whole).substr(0, whole.find('\r')));
    if (line.starts_with('[')) {
      const std::string_view title = trimmed(line.substr(1, line.find(']') - 1));
      is_inside = title == name || title == "profile " + name;
      is_found = is_found || is_inside;
    } else if (const size_t mark = line.find('='); is_inside && mark != std::string_view::npos) {
      settings[lower_case(trimmed(line.substr(0, mark)))] = trimmed(line.substr(mark + 1));
    }
  }
  return is_found;
}

// They are read for each request, so that a long job takes up keys that were renewed.
Settings profile_settings() {
  const std::string name = first_of({variable("AWS_PROFILE"), "default"});
  const std::string folder = variable("HOME") + "/.aws/";
  Settings settings;
  const bool in_config =
      read_section(first_of({variable("AWS_CONFIG_FILE"), folder + "config"}), name, settings);
  const bool in_credentials = read_section(
      first_of({variable("AWS_SHARED_CREDENTIALS_FILE"), folder + "credentials"}), name, settings);
  require(in_config || in_credentials || name == "default", "there is no AWS profile {}",
          quote(name));
  if (!variable("AWS_ACCESS_KEY_ID").empty()) {
    settings["aws_access_key_id"] = variable("AWS_ACCESS_KEY_ID");
    settings["aws_secret_access_key"] = variable("AWS_SECRET_ACCESS_KEY");
    settings["aws_session_token"] = variable("AWS_SESSION_TOKEN");
  }
  return settings;
}

std::string known_region(const std::string& bucket) {
  const std::scoped_lock lock(regions_mutex);
  return regions_by_bucket[bucket];
}

}  // namespace

S3Place::S3Place(const std::string& url) {
  const std::string rest = url.substr(url.find("://") + 3);
  bucket = rest.substr(0, rest.find('/'));
  key = rest.substr(std::min(bucket.size() + 1, rest.size()));
  require(is_plain_name(bucket),
          "{} names no bucket; keys come from the environment, and not from the URL",
          public_path(url));
}

Request s3_request(const std::string& bucket, const std::string& key, const std::string& query) {
  Settings settings = profile_settings();
  const std::string region =
      first_of({known_region(bucket), variable("AWS_REGION"), variable("AWS_DEFAULT_REGION"),
                settings["region"], "us-east-1"});
  require(is_plain_name(region), "{} is no AWS region", quote(region));
  std::string endpoint = first_of(
      {variable("AWS_ENDPOINT_URL_S3"), variable("AWS_ENDPOINT_URL"), settings["endpoint_url"]});
  while (endpoint.ends_with('/')) endpoint.pop_back();
  // Amazon's certificate does not cover a bucket with dots as a host's name.
  const std::string root = !endpoint.empty() ? endpoint + "/" + bucket
                           : bucket.find('.') != std::string::npos
                               ? fmt::format("https://s3.{}.amazonaws.com/{}", region, bucket)
                               : fmt::format("https://{}.s3.{}.amazonaws.com", bucket, region);
  Request request{
      .url = root + "/" + percent_encoded(key, true) + (query.empty() ? "" : "?" + query),
      .follows_redirects = false};
  if (settings["aws_access_key_id"].empty()) return request;
  request.signer = {settings["aws_access_key_id"], settings["aws_secret_access_key"], region};
  request.headers.emplace_back("x-amz-content-sha256: UNSIGNED-PAYLOAD");
  if (const std::string& token = settings["aws_session_token"]; !token.empty())
    request.headers.push_back("x-amz-security-token: " + token);
  return request;
}

bool learn_region(const std::string& bucket, const Reply& reply) {
  const std::string region = reply.header("x-amz-bucket-region");
  if ((reply.status != 301 && reply.status != 400) || !is_plain_name(region)) return false;
  const std::scoped_lock lock(regions_mutex);
  regions_by_bucket[bucket] = region;
  return true;
}

}  // namespace spectrail::dataset
