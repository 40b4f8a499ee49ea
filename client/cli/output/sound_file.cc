#include "client/cli/output/sound_file.h"

#include <fmt/core.h>

#include "client/cli/output/console.h"
#include "client/dataset/files/names.h"
#include "client/dataset/support/usage_error.h"

namespace spectrail::cli {

audio::Container SoundTarget::container() const {
  const std::string extension = dataset::extension_of(path);
  if (extension == ".wav") return audio::Container::kWav;
  if (extension != ".flac")
    throw dataset::UsageError("the output's name must end in .wav or .flac");
  if (encoding == audio::Encoding::kFloat32) throw dataset::UsageError("FLAC cannot hold float32");
  return audio::Container::kFlac;
}

SoundFile::SoundFile(SoundTarget target, std::filesystem::path source,
                     std::optional<int64_t> sample_count)
    : target_(std::move(target)),
      source_(std::move(source)),
      sample_count_(sample_count),
      file_(target_.path) {}

void SoundFile::open(const v1::Header& header) {
  const audio::Container container = target_.container();
  const audio::Encoding usual =
      container == audio::Container::kFlac ? audio::Encoding::kPcm24 : audio::Encoding::kFloat32;
  encoder_ = std::make_unique<audio::Encoder>(
      file_.temporary_path(), audio::Format{header.sample_rate_hz(), header.channel_count()},
      container, target_.encoding.value_or(usual), sample_count_);
}

void SoundFile::append(const v1::Tensor& tensor) {
  samples_.resize(tensor.data().size() / sizeof(float));
  tensor.data().copy(reinterpret_cast<char*>(samples_.data()), samples_.size() * sizeof(float));
  encoder_->write(samples_);
}

void SoundFile::commit(const v1::Summary& summary) {
  encoder_->close();
  file_.commit();
  for (const std::string& warning : summary.warnings())
    report("warning", source_.native(), warning);
  if (encoder_->clipped_count() > 0) {
    report("warning", target_.path.native(),
           fmt::format("{} samples were clipped at full scale", encoder_->clipped_count()));
  }
}

}  // namespace spectrail::cli
