#include "kernels/design/dct.h"

#include <cmath>
#include <numbers>

namespace spectrail {

std::vector<float> make_dct(int term_count, int input_count, double lifter) {
  using std::numbers::pi;
  std::vector<float> weights(static_cast<size_t>(term_count) * input_count);
  for (int k = 0; k < term_count; ++k) {
    // Under this, the weight is 1 in a float, and the angle may overflow.
    const double lift = lifter > 1e-9 ? 1 + lifter / 2 * std::sin(pi * k / lifter) : 1;
    const double scale = lift * std::sqrt((k == 0 ? 1.0 : 2.0) / input_count);
    for (int n = 0; n < input_count; ++n) {
      weights[n * term_count + k] =
          static_cast<float>(scale * std::cos(pi * k * (n + 0.5) / input_count));
    }
  }
  return weights;
}

}  // namespace spectrail
