#include "client/cli/commands/commands.h"
#include "client/cli/console.h"
#include "client/cli/files/inputs.h"
#include "client/cli/files/model_file.h"

namespace spectrail::cli {
namespace {

// Writes one Synthesize call's waveform. The file appears with the summary.
class SoundFile {
 public:
  SoundFile(const SynthFlags& flags, audio::Container container,
            std::optional<int64_t> sample_count)
      : flags_(&flags), container_(container), sample_count_(sample_count), file_(flags.output) {}

  void write(const v1::SynthesizeResponse& response) {
    if (!encoder_) open(response.header());
    for (const v1::Tensor& tensor : response.tensors()) {
      samples_.resize(tensor.data().size() / sizeof(float));
      tensor.data().copy(reinterpret_cast<char*>(samples_.data()), samples_.size() * sizeof(float));
      encoder_->write(samples_);
    }
    if (response.has_summary()) commit(response.summary());
  }

 private:
  void open(const v1::Header& header) {
    const audio::Encoding usual =
        container_ == audio::Container::kFlac ? audio::Encoding::kPcm24 : audio::Encoding::kFloat32;
    encoder_ = std::make_unique<audio::Encoder>(
        file_.draft_path(), audio::Format{header.sample_rate_hz(), header.channel_count()},
        container_, flags_->encoding.value_or(usual), sample_count_);
  }

  void commit(const v1::Summary& summary) {
    encoder_->close();
    file_.commit();
    for (const std::string& warning : summary.warnings())
      report("warning", flags_->model.native(), warning);
    if (encoder_->clipped_count() > 0) {
      report("warning", flags_->output.native(),
             fmt::format("{} samples were clipped at full scale", encoder_->clipped_count()));
    }
  }

  const SynthFlags* flags_;
  audio::Container container_;
  std::optional<int64_t> sample_count_;
  AtomicFile file_;
  std::unique_ptr<audio::Encoder> encoder_;
  std::vector<float> samples_;
};

audio::Container choose_container(const SynthFlags& flags) {
  const std::string extension = extension_of(flags.output);
  if (extension == ".wav") return audio::Container::kWav;
  if (extension != ".flac") throw UsageError("the output's name must end in .wav or .flac");
  if (flags.encoding == audio::Encoding::kFloat32) throw UsageError("FLAC cannot hold float32");
  return audio::Container::kFlac;
}

}  // namespace

int synth(const SynthFlags& flags) {
  const audio::Container container = choose_container(flags);
  const Connection connection(flags.connection);
  try {
    const StoredModel model = read_model(flags.model);
    const v1::StftModel& stft = model.config.model().stft();
    SoundFile sound(flags, container,
                    stft.has_sample_count() ? std::optional(stft.sample_count()) : std::nullopt);
    connection.client().synthesize(
        model.config, model.frames,
        [&](const v1::SynthesizeResponse& response) { sound.write(response); });
  } catch (const std::exception& error) {
    report("error", flags.model.native(), error.what());
    return kExitFailed;
  }
  return kExitDone;
}

}  // namespace spectrail::cli
