#include "client/dataset/models/model_file.h"

#include <algorithm>
#include <utility>

#include "client/dataset/models/kinds.h"
#include "kernels/ops/sines/model.h"

namespace spectrail::dataset {
namespace {

constexpr int64_t kFormatVersion = 1;
// Only compact models have it, so that earlier releases still open all the others.
constexpr int64_t kCompactFormatVersion = 2;

}  // namespace

bool is_model(std::string_view feature) {
  return feature == "stft" || feature == "bands" ||
         std::ranges::count(kSinesKindNames, feature) > 0;
}

std::string kind_of(const v1::Model& model) {
  if (model.has_sines()) return model.sines().feature();
  require(model.has_stft() || model.has_bands(), "the server sent an unknown kind of model");
  return model.has_stft() ? "stft" : "bands";
}

void write_model(const v1::Model& model, const ArrayFiles& npy_of, TemporaryFile& archive) {
  NpzWriter file(archive);
  file.add_integer("format_version",
                   model.sines().compact() ? kCompactFormatVersion : kFormatVersion);
  file.add_text("kind", kind_of(model));
  if (model.has_stft()) write_stft(model.stft(), npy_of, file);
  if (model.has_bands()) write_bands(model.bands(), npy_of, file);
  if (model.has_sines()) write_sines(model.sines(), npy_of, file);
  file.finish();
}

StoredModel read_model(const std::filesystem::path& path) {
  const NpzReader file(path);
  require(file.has("format_version"), "not a Spectrail model: it has no format_version");
  const int64_t version = file.open("format_version").read_integer();
  const bool is_compact = version == kCompactFormatVersion && file.has("code");
  require(version == kFormatVersion || is_compact,
          "the model has format version {}, and this release reads version {}, or {} if compact",
          version, kFormatVersion, kCompactFormatVersion);
  const std::string kind = file.open("kind").read_text();

  StoredModel stored;
  v1::Model& model = *stored.config.mutable_model();
  if (is_compact) {
    stored.frames = read_compact_sines(file, *model.mutable_sines());
  } else if (kind == "stft") {
    stored.frames = read_stft(file, *model.mutable_stft());
  } else if (kind == "bands") {
    stored.frames = read_bands(file, *model.mutable_bands());
  } else {
    require(is_model(kind), "unknown kind of model {}", quote(kind));
    stored.frames = read_sines(file, *model.mutable_sines());
  }
  if (file.has("length")) stored.sample_count = file.open("length").read_integer();
  return stored;
}

StoredModel read_magnitudes(const std::filesystem::path& path, v1::MagnitudeModel model) {
  NpyReader array = open_npy(path);
  const int64_t width = array.shape().empty() ? 0 : array.shape().back();
  v1::AnalyzeConfig& analysis = *model.mutable_analysis();
  StoredModel stored;
  stored.frames = take_frames(analysis.features(0), std::move(array), false, model);
  if (analysis.features(0) != "spectrogram") {
    if (!analysis.mel().has_n_mels()) analysis.mutable_mel()->set_n_mels(narrow("n_mels", width));
  } else if (!analysis.stft().has_n_fft()) {
    analysis.mutable_stft()->set_n_fft(narrow("n_fft", 2 * (width - 1)));
  }
  if (model.has_sample_count()) stored.sample_count = model.sample_count();
  *stored.config.mutable_model()->mutable_magnitudes() = std::move(model);
  return stored;
}

}  // namespace spectrail::dataset
