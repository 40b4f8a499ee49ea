// What a stream gives its caller: a Header, Blocks, and a Summary; or, at any point, an Error.
#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "kernels/ops/results.h"
#include "kernels/support/error.h"
#include "server/audio/format.h"
#include "server/audio/profile/profile.h"

namespace spectrail::core {

struct Header {
  audio::Format format;
  std::optional<audio::Format> source_format;
  std::optional<Framing> framing;
  std::optional<BandLayout> band_layout;
  std::vector<SinesModel> sines_models;
  std::vector<ArrayInfo> arrays;
  std::vector<std::string> warnings;
};

struct Summary {
  Report report;
  std::vector<std::string> backends;
  std::optional<audio::Profile> source;
};

using Event = std::variant<Header, Block, Summary, Error>;

using spectrail::kMaxBlockBytes;
using spectrail::kMaxRowBytes;

}  // namespace spectrail::core
