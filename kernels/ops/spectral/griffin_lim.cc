#include "kernels/ops/spectral/griffin_lim.h"

#include <cmath>

#include "kernels/design/band_weights.h"
#include "kernels/ops/flow/node.h"
#include "kernels/ops/spectral/plans.h"
#include "kernels/ops/spectral/resynthesis.h"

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

struct GriffinLimDesign {
  explicit GriffinLimDesign(const GriffinLimParams& key)
      : GriffinLimDesign(make_frames(key), key) {}

  GriffinLimDesign(const SpectralPlan& frames, const GriffinLimParams& key)
      : stage(GriffinLimPlan{frames.framing, frames.window, key.spec.rounds,
                             static_cast<float>(key.spec.momentum), frames.magnitude, frames.mel,
                             frames.reaches(kMel)
                                 ? share_bins(frames.mel, frames.framing.bin_count())
                                 : std::vector<BinShares>()}),
        sums(squares(frames.window), frames.framing.hop) {
    const float gain = key.params.conditioning.gain;
    to_levels = {key.spec.feature == kLogMel,
                 frames.log.gain,
                 frames.log.offset,
                 frames.log.input_offset,
                 frames.magnitude ? gain : gain * gain,
                 frames.magnitude ? kMaxMagnitude : kMaxMagnitude * kMaxMagnitude};
    const Framing& framing = frames.framing;
    const int64_t neighbours = (framing.window_length - 1) / framing.hop;
    const int64_t padding_frames = framing.pad_length() / framing.hop + 1;
    halo_frames = (key.spec.rounds + 1) * neighbours + 2 * padding_frames;
    segment_frames =
        std::max(2 * halo_frames, std::min(16 * halo_frames, kUsualSegmentPoints / frame_points()));
  }

  static SpectralPlan make_frames(const GriffinLimParams& key) {
    SpectralRequest request{key.params};
    request.wanted[key.spec.feature] = true;
    return make_spectral_plans(request).frames;
  }

  const GriffinLimPlan& plan() const { return std::get<GriffinLimPlan>(stage.plan); }
  int64_t frame_points() const { return std::max(plan().framing.n_fft, plan().framing.hop); }

  Stage stage;
  WindowSums sums;
  maps::ToLevels to_levels{};
  int64_t halo_frames;
  int64_t segment_frames;
};

// Clips with different seeds can share a batch.
std::shared_ptr<const GriffinLimDesign> design_of(const MagnitudeModel& model) {
  GriffinLimParams key{model.params, model.griffin_lim};
  key.spec.seed = 0;
  return shared_stage<GriffinLimDesign>(key);
}

// Its rows are the frames whose samples are done.
class SegmentNode final : public Node {
 public:
  SegmentNode(RingBuffer& levels, std::shared_ptr<const GriffinLimDesign> design,
              const MagnitudeModel& model, const SoundLength& length)
      : Node(count_of(levels, design->plan().row_floats()),
             {rows_of(levels, design->plan().row_floats(), design->halo_frames)}),
        design_(std::move(design)),
        length_(length),
        seed_(model.griffin_lim.seed),
        channel_count_(model.channels.count) {}

 private:
  int64_t add_rows(Pass& pass, int64_t first, int64_t ready) override {
    const int64_t received = first + ready;
    int64_t done = first;
    while (done < received) {
      const int64_t begin = std::max<int64_t>(0, done - design_->halo_frames);
      const int64_t wanted = done + design_->segment_frames + design_->halo_frames;
      const int64_t end = std::min(wanted, received);
      require_room(end - begin);
      if (received <= wanted && !count().is_final()) break;
      if (done > first && pass.bytes() > pass.budget_bytes()) {
        pass.is_cut_short = true;
        break;
      }
      done = end == received ? end : end - design_->halo_frames;
      add_segment(pass, begin, end, done);
    }
    return done - first;
  }

  void add_segment(Pass& pass, int64_t begin, int64_t end, int64_t done) {
    const GriffinLimPlan& plan = design_->plan();
    const Framing& framing = plan.framing;
    const ClipPlace place{framing.window_start(begin), length_.known().value_or(kMaxSampleCount)};
    const int64_t count = plan.signal_floats(end - begin);
    pass.add_input(pass.piece_of(design_->sums.table));
    const maps::StartGriffinLim start{place,
                                      design_->sums.weights,
                                      kMinRelativeWeight * design_->sums.peak,
                                      end - begin,
                                      count,
                                      seed_,
                                      framing.n_fft,
                                      framing.padding};
    pass.add_input(pass.add_call(
        {.formula = start, .level = level(), .row_count = 2, .width = count}, Pass::Size::kBurst));
    taps()[0].buffer->read(pass, begin * plan.row_floats(), end * plan.row_floats());
    const Piece signal = pass.add_call({.stage = &design_->stage,
                                        .level = level() + 1,
                                        .row_count = end - begin,
                                        .settings = pass.settings_of(Table::of(std::array{place}))},
                                       Pass::Size::kBurst);
    pass.fft_points += 2.0 * plan.rounds * framing.n_fft * static_cast<double>(end - begin);
    const int64_t stop = std::min(
        place.sample_count, done == end ? place.first_sample + count : framing.window_start(done));
    pad_to(std::min(place.first_sample, stop));
    extend({signal.array, output().size() - place.first_sample, stop - output().size()});
  }

  void add_end(Pass& /*pass*/) override { pad_to(length_.at_least(0)); }
  void pad_to(int64_t size) { extend({Piece::kZeros, 0, size - output().size()}); }

  void require_room(int64_t frame_count) const {
    if (frame_count * design_->frame_points() * channel_count_ <= kMaxSegmentPoints) return;
    throw Error(Fault::kResourceExhausted,
                fmt::format("Griffin-Lim would hold over {} FFT points at once, its limit; use "
                            "fewer rounds or channels, or a larger hop",
                            kMaxSegmentPoints));
  }

  std::shared_ptr<const GriffinLimDesign> design_;
  SoundLength length_;
  uint64_t seed_;
  int channel_count_;
};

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

Sound rebuild(Flow& flow, const Sound& rows, const MagnitudeModel& model,
              const SoundLength& length) {
  validate(model);
  const auto design = design_of(model);
  const int64_t width = design->plan().row_floats();
  if (model.params.conditioning.preemphasis != 0)
    flow.report().warnings.emplace_back("the sound keeps the pre-emphasis of its features");
  Sound sound;
  for (RingBuffer* const channel : rows) {
    RingBuffer& levels =
        flow.map(count_of(*channel, width), {rows_of(*channel, width)}, width, design->to_levels);
    sound.push_back(
        &flow.add(std::make_unique<SegmentNode>(levels, design, model, length), &design->stage)
             .output());
  }
  return sound;
}

void check_levels(Flow& flow, const MagnitudeModel& model) {
  const maps::ToLevels to = design_of(model)->to_levels;
  const double most_level = double{to.most} * to.scale;
  const double most =
      to.is_logged ? std::log(most_level) * to.log_gain + to.log_offset : most_level;
  const double least = to.is_logged ? -INFINITY : 0;
  flow.parts.input_checks.emplace_back(
      [=, frame_floats = magnitude_array(model).row_floats(), feature = model.griffin_lim.feature,
       magnitude = model.params.magnitude](auto rows, int64_t first) {
        const auto wrong =
            std::ranges::find_if(rows, [=](float value) { return value < least || value > most; });
        if (wrong == rows.end()) return;
        reject("frame {} of {} holds {}, which is too {} for a {}",
               (first + (wrong - rows.begin())) / frame_floats, kSpectralFeatureNames[feature],
               *wrong, *wrong < least ? "small" : "large", magnitude ? "magnitude" : "power");
      });
}

}  // namespace spectrail
