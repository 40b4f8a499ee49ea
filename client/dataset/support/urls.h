#pragma once

#include <string>
#include <string_view>

namespace spectrail::dataset {

// http://, https:// or s3://.
bool is_url(std::string_view path);
bool is_s3_url(std::string_view path);

// The text without the user, password and query of any URL in it, where credentials may be.
std::string without_secrets(std::string_view text);

// The same for a path, which may hold blanks.
std::string public_path(std::string_view path);

// Its host and path. A query that may choose the file is added as a hash.
std::string name_of_url(const std::string& url);

// All but letters, digits and "-._~" become escapes, and slashes too unless it is a path.
std::string percent_encoded(std::string_view text, bool is_path);

}  // namespace spectrail::dataset
