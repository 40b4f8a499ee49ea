// What the kernels know of an option. The values are in options.h.
#pragma once

#include <string_view>

namespace spectrail {

struct Option {
  std::string_view name;  // of its field in the API
};

template <class T>
struct NumericOption : Option {
  std::string_view unit;
  T min;
  T max;
  T default_value;  // 0 where it follows from something else
};

}  // namespace spectrail
