#include "kernels/ops/sines/analysis.h"

#include <algorithm>
#include <cmath>

#include "kernels/formulas/maps/all.h"
#include "kernels/ops/flow/outlets.h"
#include "kernels/ops/sines/compact/encoder.h"
#include "kernels/ops/sines/noise.h"
#include "kernels/ops/sines/peaks.h"
#include "kernels/ops/sines/render.h"
#include "kernels/ops/sines/tracks.h"
#include "kernels/ops/stretch/resample.h"
#include "kernels/ops/transients.h"

namespace spectrail {
namespace {

// A gate is wide open this long before an onset, since the sines' window sees the onset coming.
constexpr double kGateLeadS = 0.012;
constexpr double kGateFadeS = 0.009;
// High frequencies die away sooner.
constexpr double kHighTransientShare = 1.0 / 3;

using Mix = maps::MixUnderGate;

// The nodes of one channel.
class Analysis {
 public:
  Analysis(Flow& flow, const SinesRequest& request, const SinesModel& model)
      : flow_(flow), request_(request), model_(model), grid_(FrameGrid::centred(model.hop)) {}

  std::vector<Outlet> build() {
    if ((request_.spec.harmonic && model_.has_tracks()) ||
        request_.spec.windows == PartialWindows::kPitch)
      pitch_ = &track_pitch(flow_, request_.pitch, grid_, model_.sample_rate_hz);
    if (!model_.has_tracks()) {
      const PeakMeasure measure =
          model_.has_chirp ? PeakMeasure::kChirplet : PeakMeasure::kParabola;
      add_slot_fields(peaks(measure), PeakRule{measure}.field_count());
      return outlets_;
    }
    RingBuffer& partials = link_tracks(flow_, request_.spec, model_, peaks(PeakMeasure::kLobeSum),
                                       request_.spec.harmonic ? pitch_ : nullptr);
    add_slot_fields(partials, kPartialFields);
    if (!model_.has_noise() && !model_.has_residual) return outlets_;

    sines_ = render_partials(flow_, model_, partials);
    RingBuffer* transientness = nullptr;
    if (model_.has_transients()) {
      transientness = &measure_transientness(flow_, grid_, model_.sample_rate_hz);
      gate_ = &open_gate(*transientness, request_.spec.transient_length_s);
      if (request_.spec.transient_split_hz)
        split_transients(*transientness, *request_.spec.transient_split_hz);
    }
    if (renders(model_, SinesPart::kNoise)) add_noise();
    if (transientness != nullptr) {
      outlets_.push_back(columns(model_.array_name("transientness"), *transientness, 1, 0, 0));
      outlets_.push_back(columns(model_.array_name("gate"), *gate_, 1, 0, 0));
      add_sound("transients", keep_transients());
    }
    if (model_.has_residual) {
      add_sound("residual", mix({Mix::kClosed, 1, -1}));
    }
    return outlets_;
  }

 private:
  RingBuffer& peaks(PeakMeasure measure) {
    return find_peaks(flow_, request_.spec, measure, grid_, model_.sample_rate_hz, pitch_);
  }

  // A model's first fields are those of the rows.
  void add_slot_fields(RingBuffer& rows, int64_t count) {
    const std::vector<SinesField> fields = fields_of(model_);
    const int64_t slots = model_.slot_count;
    for (int64_t i = 0; i < count; ++i) {
      outlets_.push_back(
          columns(model_.array_name(fields[i].name), rows, count * slots, i * slots, slots));
    }
  }

  void add_sound(std::string_view field, RingBuffer& sound) {
    outlets_.push_back(samples(model_.array_name(field), sound, count_of(flow_.input, 1)));
  }

  // Under a half-open gate, the sound holds half of the residual and so a quarter of its power.
  // The noise makes up the rest.
  void add_noise() {
    RingBuffer& noise = measure_noise(flow_, model_, mix({Mix::kRest, 1, 0}),
                                      mix({Mix::kRest, 0, 1}), mix({Mix::kRest, 1, -1}));
    const int bands = model_.noise_band_count();
    outlets_.push_back(columns(model_.array_name("noise"), noise, bands, 0, bands));
  }

  RingBuffer& open_gate(RingBuffer& transientness, double length_s) {
    const auto frames_in = [&](double seconds) {
      return static_cast<int64_t>(std::ceil(seconds / model_.hop_s()));
    };
    const int64_t lead = frames_in(kGateLeadS) + 1;
    const int64_t length = frames_in(length_s);
    const int64_t fade = frames_in(kGateFadeS);
    const auto threshold = static_cast<float>(request_.spec.transient_threshold);
    return flow_.map(grid_.count(flow_.input),
                     {rows_of(transientness, 1, length + fade, lead + fade)}, 1,
                     maps::OpenGate{threshold, fade});
  }

  void split_transients(RingBuffer& transientness, double split_hz) {
    const double edge = split_hz / model_.sample_rate_hz;
    require(edge <= 0.4, option::partial::kTransientSplitHz,
            "at {} Hz, the transients' split may be at most {} Hz", model_.sample_rate_hz,
            0.4 * model_.sample_rate_hz);
    const auto low_part = [&](RingBuffer& sound) {
      return rows_of(resample(flow_, sound, 1, 0.8 * edge, 1.2 * edge), model_.hop);
    };
    split_ = {low_part(flow_.input),
              low_part(concatenate(flow_, grid_.count(flow_.input), {sines_})),
              &open_gate(transientness, request_.spec.transient_length_s * kHighTransientShare)};
  }

  Tap mix(const Tap& sound, const Tap& sines, RingBuffer* gate, const Mix& formula) {
    std::vector<Tap> taps{sound, sines};
    if (gate != nullptr) taps.push_back(rows_of(*gate, 1, 0, 1));
    return rows_of(flow_.map(grid_.count(flow_.input), taps, model_.hop, formula), model_.hop);
  }

  // With a split, all is under the short gate, and then its low part is moved under the long one.
  RingBuffer& mix(const Mix& formula) {
    const Tap sound = rows_of(flow_.input, model_.hop);
    if (!split_) return *mix(sound, sines_, gate_, formula).buffer;
    const auto& [low_sound, low_sines, short_gate] = *split_;
    return sum(flow_, grid_.count(flow_.input),
               {mix(sound, sines_, short_gate, formula), mix(low_sound, low_sines, gate_, formula),
                mix(low_sound, low_sines, short_gate,
                    {formula.weight, -formula.sound_gain, -formula.sines_gain})});
  }

  // Synthesis mutes all the sines under the long gate, so the high ones that should sound there are
  // part of the transient.
  RingBuffer& keep_transients() {
    RingBuffer& kept = mix({Mix::kOpen, 1, 0});
    if (!split_) return kept;
    const Split split = *split_;
    return sum(flow_, grid_.count(flow_.input),
               {rows_of(kept, model_.hop), mix(sines_, split.low_sines, gate_, {Mix::kOpen, 1, -1}),
                mix(sines_, split.low_sines, split.short_gate, {Mix::kOpen, -1, 1})});
  }

  struct Split {
    Tap low_sound;
    Tap low_sines;
    RingBuffer* short_gate;
  };

  Flow& flow_;
  const SinesRequest& request_;
  const SinesModel& model_;
  FrameGrid grid_;
  Tap sines_{};
  RingBuffer* pitch_ = nullptr;
  RingBuffer* gate_ = nullptr;
  std::optional<Split> split_;
  std::vector<Outlet> outlets_;
};

}  // namespace

SinesModel describe(const SinesRequest& request, Channels channels) {
  const PartialSpec& spec = request.spec;
  SinesModel model{request.kind, request.sample_rate_hz, request.hop, spec.max_count, channels};
  model.has_chirp = spec.chirp && !model.has_tracks();
  model.has_residual = spec.keep_residual && model.has_tracks();
  if (model.has_noise()) {
    model.is_compact = spec.compact;
    model.noise_shape = spec.noise_shape;
    model.noise_hz = noise_frequencies_hz(spec, model);
  }
  validate(model);
  return model;
}

RingBuffer& analyze_into_blocks(Flow& flow, const SinesRequest& request, const SinesModel& model) {
  const std::vector<Outlet> outlets = Analysis(flow, request, model).build();
  RingBuffer& nothing = flow.slice(flow.input, 0, count_of(flow.input, 1) * 0);
  const auto zeros = [&](int64_t length) { return columns_of(nothing, 0, -length, length); };
  std::vector<Tap> taps;
  for (const SinesField& field : fields_of(model)) {
    const auto outlet = std::ranges::find(outlets, model.array_name(field.name), &Outlet::name);
    taps.push_back(outlet == outlets.end() ? zeros(field.block_floats(model.hop))
                   : field.is_sound        ? rows_of(*outlet->tap.buffer, model.hop)
                                           : outlet->tap);
  }
  return concatenate(flow, FrameGrid::centred(model.hop).count(flow.input), taps);
}

void emit_sines(Flows& flows, Channels channels, const SinesRequest& request) {
  validate(request.spec);
  const SinesModel model = describe(request, channels);
  std::vector<SinesModel>& models = flows[0].report().sines_models;
  flows[0].parts.reports.emplace_back([&models, index = models.size(), &samples = flows[0].input] {
    models[index].sample_count = samples.size();
  });
  models.push_back(model);
  if (model.is_compact) {
    Sound blocks;
    for (Flow& flow : flows) blocks.push_back(&analyze_into_blocks(flow, request, model));
    return emit_compact(flows[0], model, blocks, request.spec.compact_snr_db);
  }
  emit_channels(flows, channels,
                [&](Flow& flow) { return Analysis(flow, request, model).build(); });
}

}  // namespace spectrail
