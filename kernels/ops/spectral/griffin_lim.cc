#include "kernels/ops/spectral/griffin_lim.h"

#include <cmath>

#include "kernels/design/band_weights.h"
#include "kernels/formulas/random.h"
#include "kernels/ops/spectral/plans.h"

namespace spectrail {
namespace {

// Frames that disagree would be magnified where only a window's skirt covers a sample.
constexpr double kMinRelativeWeight = 1e-2;
constexpr float kMaxMagnitude = 1e14F;
// Frames times n_fft: what a segment aims for, and what it may reach with all its channels.
constexpr int64_t kUsualSegmentPoints = int64_t{1} << 22;
constexpr int64_t kMaxSegmentPoints = int64_t{1} << 27;

struct GriffinLimParams {
  SpectralParams params;
  GriffinLimSpec spec;

  bool operator==(const GriffinLimParams&) const = default;
};

std::vector<double> squares(const std::vector<float>& window) {
  std::vector<double> squared(window.begin(), window.end());
  for (double& value : squared) value *= value;
  return squared;
}

class GriffinLimStage final : public Stage {
 public:
  explicit GriffinLimStage(const GriffinLimParams& key)
      : GriffinLimStage(make_frames(key), key.spec) {}

  void run(Backend& backend, std::span<Operation* const> operations) const override;

  int64_t frame_points() const { return std::max(plan.framing.n_fft, plan.framing.hop); }

  GriffinLimPlan plan;
  LogCurve log;
  OverlapWeights weights;
  int64_t halo_frames;
  int64_t segment_frames;

 private:
  static SpectralPlan make_frames(const GriffinLimParams& key) {
    SpectralRequest request{key.params};
    request.wanted[key.spec.feature] = true;
    return make_spectral_plans(request).frames;
  }

  GriffinLimStage(const SpectralPlan& frames, const GriffinLimSpec& spec)
      : plan{frames.framing,   frames.window, spec.rounds, static_cast<float>(spec.momentum),
             frames.magnitude, frames.mel,    {}},
        log(frames.log),
        weights(squares(frames.window), frames.framing.hop) {
    const Framing& framing = plan.framing;
    if (frames.reaches(kMel)) plan.shares = share_bins(plan.mel, framing.bin_count());
    const int64_t neighbours = (framing.window_length - 1) / framing.hop;
    const int64_t padding_frames = framing.pad_length() / framing.hop + 1;
    halo_frames = (spec.rounds + 1) * neighbours + 2 * padding_frames;
    segment_frames =
        std::max(2 * halo_frames, std::min(16 * halo_frames, kUsualSegmentPoints / frame_points()));
  }
};

class GriffinLim final : public Resynthesis {
 public:
  GriffinLim(const MagnitudeModel& model, Results& results)
      : Resynthesis(model.params.stft.framing, model.sample_count),
        model_(model),
        stage_(shared_stage<GriffinLimStage>(key_of(model))),
        writer_(results, model.channels, 0, std::nullopt) {
    if (model.params.conditioning.preemphasis != 0) {
      results.report.warnings.emplace_back("the sound keeps the pre-emphasis of its features");
    }
  }

  void push(std::span<const float> rows) override {
    pending_.resize(pending_.size() + rows.size());
    const std::span<float> levels = std::span(pending_).last(rows.size());
    for (size_t i = 0; i < rows.size(); ++i) levels[i] = to_level(rows, i);
    receive(std::ssize(rows) / frame_floats());
  }

  void finish() override {
    settle_length();
    finished_ = true;
  }

  std::optional<Step> next_step(size_t /*budget_bytes*/) override {
    const int64_t wanted = done_frames_ + stage_->segment_frames + stage_->halo_frames;
    end_frame_ = std::min(wanted, received_frames());
    require_room();
    if (received_frames() <= wanted && !finished_) return std::nullopt;
    if (done_frames_ == received_frames()) {
      writer_.pad_to(length().value_or(0));
      return std::nullopt;
    }
    return Step{stage_.get(), this,
                sizeof(float) * channel_count() * (run_floats() + signal_floats()),
                2.0 * stage_->plan.rounds * channel_count() * framing().n_fft *
                    static_cast<double>(run_frames())};
  }

  void add_places(std::vector<ClipPlace>& places) const {
    places.insert(places.end(), channel_count(), place());
  }

  void add_runs(RaggedBatch& batch) const {
    for (int c = 0; c < channel_count(); ++c) batch.add(run_floats(), run_frames());
  }

  // The first phases are those of white noise.
  void pack(float*& input) const {
    const ClipPlace clip = place();
    const int64_t count = signal_floats();
    const int64_t width = stage_->plan.row_floats();
    float* const start = input;
    for (int64_t n = 0; n < count; ++n) {
      start[count + n] = inverse_weight(clip, n);
      const int64_t sample = clip.first_sample + clip.source(n, count, framing().padding);
      const bool inside = sample >= 0 && sample < clip.sample_count;
      start[n] = inside ? random_sample(model_.griffin_lim.seed, sample) : 0;
    }
    for (int64_t c = 0; c < channel_count(); ++c) {
      input = c == 0 ? input + 2 * count : std::copy_n(start, 2 * count, input);
      for (int64_t f = 0; f < run_frames(); ++f) {
        input = std::copy_n(&pending_[f * frame_floats() + c * width], width, input);
      }
    }
  }

  void commit(const float*& signals) {
    const ClipPlace clip = place();
    const int64_t count = signal_floats();
    const bool last = end_frame_ == received_frames();
    done_frames_ = last ? end_frame_ : end_frame_ - stage_->halo_frames;
    const int64_t end = std::min(
        clip.sample_count, last ? clip.first_sample + count : framing().window_start(done_frames_));
    writer_.pad_to(std::min(clip.first_sample, end));
    std::vector<float> samples;
    for (int64_t n = writer_.sample_count() - clip.first_sample; n < end - clip.first_sample; ++n) {
      for (int64_t c = 0; c < channel_count(); ++c) samples.push_back(signals[c * count + n]);
    }
    writer_.append(std::move(samples));
    signals += channel_count() * count;
    const int64_t dropped =
        std::max(first_frame_, done_frames_ - stage_->halo_frames) - first_frame_;
    pending_.erase(pending_.begin(), pending_.begin() + dropped * frame_floats());
    first_frame_ += dropped;
  }

 private:
  // Clips with different seeds can share a batch.
  static GriffinLimParams key_of(const MagnitudeModel& model) {
    GriffinLimParams key{model.params, model.griffin_lim};
    key.spec.seed = 0;
    return key;
  }

  int channel_count() const { return model_.channels.count; }
  int64_t frame_floats() const { return int64_t{channel_count()} * stage_->plan.row_floats(); }
  int64_t run_frames() const { return end_frame_ - first_frame_; }
  int64_t signal_floats() const { return stage_->plan.signal_floats(run_frames()); }
  int64_t run_floats() const {
    return 2 * signal_floats() + run_frames() * stage_->plan.row_floats();
  }
  ClipPlace place() const {
    return {framing().window_start(first_frame_), length().value_or(kMaxSampleCount)};
  }

  void require_room() const {
    if (run_frames() * stage_->frame_points() * channel_count() <= kMaxSegmentPoints) return;
    throw Error(Fault::kResourceExhausted,
                fmt::format("Griffin-Lim would hold over {} FFT points at once, its limit; use "
                            "fewer rounds or channels, or a larger hop",
                            kMaxSegmentPoints));
  }

  float to_level(std::span<const float> rows, size_t i) const {
    const bool magnitude = model_.params.magnitude;
    const float gain = model_.params.conditioning.gain;
    const bool logged = model_.griffin_lim.feature == kLogMel;
    const float value =
        logged ? std::exp((rows[i] - stage_->log.offset) / stage_->log.gain) : rows[i];
    const float level = value / (magnitude ? gain : gain * gain);
    if (!(level >= 0 && level <= (magnitude ? kMaxMagnitude : kMaxMagnitude * kMaxMagnitude))) {
      reject("frame {} of {} holds {}, which is too {} for a {}",
             received_frames() + i / frame_floats(),
             kSpectralFeatureNames[model_.griffin_lim.feature], rows[i],
             level < 0 ? "small" : "large", magnitude ? "magnitude" : "power");
    }
    return level;
  }

  float inverse_weight(ClipPlace clip, int64_t n) const {
    const int64_t sample = clip.first_sample + n;
    if (sample < 0 || sample >= clip.sample_count) return 0;
    const int64_t frame = std::min(n / framing().hop, run_frames() - 1);
    const double weight = std::max(stage_->weights.at(frame, n - frame * framing().hop),
                                   kMinRelativeWeight * stage_->weights.peak());
    return static_cast<float>(1 / (weight * framing().n_fft));
  }

  MagnitudeModel model_;
  std::shared_ptr<const GriffinLimStage> stage_;
  WaveformWriter writer_;
  std::vector<float> pending_;  // from first_frame_
  int64_t first_frame_ = 0;
  int64_t done_frames_ = 0;
  int64_t end_frame_ = 0;  // of the next step
  bool finished_ = false;
};

void GriffinLimStage::run(Backend& backend, std::span<Operation* const> operations) const {
  std::vector<ClipPlace> places;
  for (const GriffinLim& clip : as<GriffinLim>(operations)) clip.add_places(places);
  run_as_batch<GriffinLim>(backend, operations, [&](const RaggedBatch& batch) {
    return backend.griffin_lim(plan, batch, places);
  });
}

}  // namespace

void validate(const GriffinLimSpec& spec) {
  require(spec.feature == kSpectrogram || spec.feature == kMel || spec.feature == kLogMel,
          "Griffin-Lim starts from spectrogram, mel or logmel");
  require_within(option::griffin_lim::kRounds, spec.rounds);
  require_within(option::griffin_lim::kMomentum, spec.momentum);
}

void validate(const MagnitudeModel& model) {
  validate(model.griffin_lim);
  validate(model.params);
  validate_channel_count(model.channels.count);
  const Framing& framing = model.params.stft.framing;
  require(framing.window_length <= framing.n_fft,
          "Griffin-Lim needs a window that is no longer than the FFT");
  if (model.sample_count) require_within("length", *model.sample_count, 1, kMaxSampleCount);
}

ArrayInfo magnitude_array(const MagnitudeModel& model) {
  const SpectralFeature feature = model.griffin_lim.feature;
  return spectral_array(
      feature,
      feature == kSpectrogram ? model.params.stft.framing.bin_count() : model.params.mel.band_count,
      model.channels);
}

std::unique_ptr<Resynthesis> make_griffin_lim_operation(const MagnitudeModel& model,
                                                        Results& results) {
  validate(model);
  return std::make_unique<GriffinLim>(model, results);
}

}  // namespace spectrail
