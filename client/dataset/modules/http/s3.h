// Amazon S3 and its likes. No metadata address is ever asked.
#pragma once

#include <string>

#include "client/dataset/modules/http/request.h"

namespace spectrail::dataset {

struct S3Place {
  // Throws Error.
  explicit S3Place(const std::string& url);

  std::string bucket;
  std::string key;
};

// By the variables and files of the AWS command line. It is unsigned if they hold no keys. The
// query's parameters must be encoded, and in order.
Request s3_request(const std::string& bucket, const std::string& key,
                   const std::string& query = "");

// Whether the reply names another region, which later requests then use.
bool learn_region(const std::string& bucket, const Reply& reply);

}  // namespace spectrail::dataset
