#pragma once

#include <string>
#include <vector>

namespace spectrail::dataset {

// "a-{08..10}.tar" and "{dev,test}.tsv", as a shell expands them. A path that exists stays as it
// is. Throws Error for over a million.
std::vector<std::string> expand_braces(const std::string& pattern);

}  // namespace spectrail::dataset
