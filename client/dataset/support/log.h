#pragma once

#include <functional>
#include <string_view>

namespace spectrail::dataset {

// Called from any thread. The level is "note", "warning" or "error", and the subject, such as an
// input, may be empty.
using Log =
    std::function<void(std::string_view level, std::string_view subject, std::string_view text)>;

}  // namespace spectrail::dataset
