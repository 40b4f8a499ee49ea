#include "server/rpc/requests.h"

#include <fmt/format.h>

#include <algorithm>

#include "kernels/ops/spectral/plans.h"
#include "server/engine/synthesis_job.h"
#include "server/rpc/enums.h"

namespace spectrail::rpc {
namespace {

// In a spec, a size of 0 means that it was left open, so a caller's 0 must stop here.
int given_size(std::string_view name, int size) {
  require(size > 0, "{} must be at least 1, not {}", name, size);
  return size;
}

void apply(const v1::Window& options, WindowSpec& window) {
  require(options.samples().empty() || (!options.has_name() && !options.has_parameter()),
          "a window has either a name or its own samples, not both");
  if (options.has_name()) window.name = options.name();
  if (options.has_parameter()) window.parameter = options.parameter();
  if (options.has_symmetric()) window.symmetric = options.symmetric();
  window.samples.assign(options.samples().begin(), options.samples().end());
}

void apply(const v1::StftOptions& options, SpectralSpec& spec) {
  Framing& framing = spec.params.stft.framing;
  if (options.has_n_fft()) framing.n_fft = given_size("n_fft", options.n_fft());
  if (options.has_win_length())
    framing.window_length = given_size("win_length", options.win_length());
  if (options.has_hop()) framing.hop = given_size("hop", options.hop());
  if (options.padding() != v1::PADDING_UNSPECIFIED)
    framing.padding = to_plain(kPaddings, options.padding());
  if (options.alignment() != v1::ALIGNMENT_UNSPECIFIED)
    spec.alignment = to_plain(kAlignments, options.alignment());
  if (options.has_zero_phase()) framing.zero_phase = options.zero_phase();
  if (options.has_drop_last_frame()) framing.drop_last_frame = options.drop_last_frame();
  apply(options.window(), spec.params.stft.window);
}

void apply(const v1::SpectrogramOptions& options, SpectralParams& params) {
  if (options.has_power()) {
    require(options.power() == 1 || options.power() == 2, "power must be 1 or 2, not {}",
            options.power());
    params.magnitude = options.power() == 1;
  }
  Conditioning& conditioning = params.conditioning;
  if (options.has_gain()) conditioning.gain = static_cast<float>(options.gain());
  if (options.has_remove_mean()) conditioning.remove_mean = options.remove_mean();
  if (options.has_preemphasis())
    conditioning.preemphasis = static_cast<float>(options.preemphasis());
}

void apply(const v1::MelOptions& options, MelSpec& mel) {
  if (options.has_n_mels()) mel.band_count = options.n_mels();
  if (options.has_f_min_hz()) mel.min_hz = options.f_min_hz();
  if (options.has_f_max_hz()) mel.max_hz = options.f_max_hz();
  if (options.scale() != v1::MEL_SCALE_UNSPECIFIED)
    mel.scale = to_plain(kMelScales, options.scale());
  if (options.has_area_normalized()) mel.area_normalized = options.area_normalized();
}

void apply(const v1::LogOptions& options, LogSpec& log) {
  if (options.scale() != v1::LOG_SCALE_UNSPECIFIED)
    log.scale = to_plain(kLogScales, options.scale());
  if (options.has_min_input()) log.min_input = options.min_input();
  if (options.has_top_db()) log.top_db = options.top_db();
}

void apply(const v1::MfccOptions& options, MfccSpec& mfcc) {
  if (options.has_n_mfcc()) mfcc.term_count = given_size("n_mfcc", options.n_mfcc());
  if (options.has_lifter()) mfcc.lifter = options.lifter();
  if (options.has_top_db()) mfcc.top_db = options.top_db();
  if (options.has_use_energy()) mfcc.use_energy = options.use_energy();
}

SpectralSpec to_spectral_spec(const v1::AnalyzeConfig& config) {
  SpectralSpec spec(to_plain(kPresets, config.preset()));
  if (config.audio().has_sample_rate_hz())
    spec.params.sample_rate_hz = config.audio().sample_rate_hz();
  apply(config.stft(), spec);
  apply(config.spectrogram(), spec.params);
  apply(config.mel(), spec.params.mel);
  apply(config.log(), spec.params.log);
  apply(config.mfcc(), spec.params.mfcc);
  return spec;
}

StftModel to_model(const v1::StftModel& proto) {
  SpectralSpec spec;
  apply(proto.stft(), spec);
  StftModel model{spec.resolve(proto.sample_rate_hz()).stft, proto.sample_rate_hz(), {}, {}};
  if (proto.has_channel_count()) model.channels = {proto.channel_count(), true};
  if (proto.has_sample_count()) model.sample_count = proto.sample_count();
  validate(model);
  return model;
}

}  // namespace

engine::AnalysisRequest to_analysis_request(const v1::AnalyzeConfig& config) {
  engine::AnalysisRequest request{
      {{config.features().begin(), config.features().end()}, to_spectral_spec(config)}, {}, {}};
  if (config.has_pcm()) {
    const v1::PcmFormat& pcm = config.pcm();
    request.pcm = {{pcm.sample_rate_hz(), pcm.has_channel_count() ? pcm.channel_count() : 1},
                   to_plain(kPcmEncodings, pcm.encoding())};
  }
  if (config.audio().has_channel())
    request.channels = {audio::ChannelChoice::kOne, config.audio().channel()};
  if (config.audio().all_channels()) request.channels = {audio::ChannelChoice::kAll};
  return request;
}

std::unique_ptr<engine::Job> SynthesisInput::make_job(const v1::SynthesizeConfig& config) {
  require(config.model().has_stft(), "the config has no model of a kind that this server knows");
  StftModel model = to_model(config.model().stft());
  array_ = spectral_array(kStft, 2 * model.stft.framing.bin_count(), model.channels);
  return engine::make_synthesis_job(std::move(model));
}

void SynthesisInput::check_next(const v1::Tensor& tensor) {
  require(tensor.name() == array_.name, "the model takes the array {}, not {}", quote(array_.name),
          quote(tensor.name()));
  require(tensor.dtype() == v1::DATA_TYPE_COMPLEX64, "the STFT's dtype must be complex64");
  const auto& shape = tensor.shape();
  require(!shape.empty() && std::ranges::equal(shape | std::views::drop(1), array_.row_shape),
          "the STFT has shape ({}), but its n_fft and channel count call for (frames, {})",
          fmt::join(shape.begin(), shape.begin() + std::min(shape.size(), 8), ", "),
          fmt::join(array_.row_shape, ", "));
  const int64_t row_bytes = array_.row_floats() * kFloatBytes;
  const int64_t bytes = std::ssize(tensor.data());
  require(bytes % row_bytes == 0 && bytes / row_bytes == shape[0],
          "a piece of {} frames of {} bytes each holds {} bytes", shape[0], row_bytes, bytes);
  require(tensor.first_frame() == next_frame_,
          "a piece of the STFT starts at frame {}, but frame {} is next", tensor.first_frame(),
          next_frame_);
  next_frame_ += shape[0];
}

}  // namespace spectrail::rpc
