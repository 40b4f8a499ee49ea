#include "server/core/tensor_batch.h"

#include <algorithm>
#include <list>

#include "kernels/formulas/maps/all.h"
#include "server/audio/flow_converter.h"
#include "server/core/fork_lock.h"

namespace spectrail::core {
namespace {

// A clip takes one step, since a second would need the host to keep what the first leaves.
constexpr size_t kWholeClipBytes = size_t{1} << 50;

class TensorAnalysis {
 public:
  // Without `features` it can only be measured.
  TensorAnalysis(const AnalysisRequest& request, const TensorClip& clip, int64_t clip_index,
                 std::span<const FeatureTensor> features) {
    const audio::Format source = validated(request.pcm.value_or(audio::PcmFormat()).format);
    sample_rate_hz_ = request.spec.spectral.resolve(source.sample_rate_hz).sample_rate_hz;
    require(!request.spec.float16, Option{"send_float16"},
            "features that stay on the device are float32; convert them there");
    const int converter_hz =
        request.filter.converter_rate_hz(source.sample_rate_hz, sample_rate_hz_);
    require(audio::FlowConverter::can_convert(source, converter_hz), option::audio::kSampleRateHz,
            "a device cannot resample from {} to {} Hz", source.sample_rate_hz, sample_rate_hz_);
    const Channels channels = request.channels.of(source);
    operation_ = make_flow_operation(results_, [&](Flow& flow) {
      const maps::LoadTensor load{clip.samples, audio::kMaxSampleMagnitude};
      const auto count = [&](int64_t rows) {
        return Count{&flow.input, [=](int64_t /*size*/) { return rows; }};
      };
      constexpr int64_t kStretch = maps::FindUnusable::kRowSamples;
      RingBuffer& marks = flow.map(count((clip.sample_count + kStretch - 1) / kStretch), {}, 1,
                                   maps::FindUnusable{load, source.channel_count},
                                   {.length = count(clip.sample_count)});
      RingBuffer& mark = maximum_of(flow, marks);
      flow.parts.divert_array = [&](const ArrayInfo& array, RingBuffer& rows) {
        const size_t index = rows_.size();
        rows_.push_back(&rows);
        if (features.empty()) return;
        const int64_t width = array.row_floats();
        flow.map(count_of(rows, width), {rows_of(rows, width), columns_of(mark, 0, 0, 1)}, 0,
                 maps::StoreTensor{features[index].data +
                                   clip_index * features[index].row_count * width});
      };
      Flow loaded = flow.on(flow.map(count(clip.sample_count), {}, source.channel_count, load));
      converter_ = std::make_unique<audio::FlowConverter>(loaded, source, request.channels,
                                                          converter_hz, false);
      Flows flows = resample(flows_of(flow, converter_->sound()),
                             audio::RateRatio::of(converter_hz, sample_rate_hz_), request.filter);
      converted_ = &flows[0].input;
      request.emit(flows, channels, sample_rate_hz_);
    });
    operation_->finish();
    step_bytes_ = operation_->next_step(kWholeClipBytes).value_or(Step()).bytes;
  }

  Operation& operation() const { return *operation_; }
  size_t step_bytes() const { return step_bytes_; }

  std::vector<FeatureTensor> features() const {
    std::vector<FeatureTensor> found;
    found.reserve(rows_.size());
    for (auto rows = rows_.begin(); const ArrayInfo& array : results_.arrays)
      found.push_back({array, (*rows++)->size() / array.row_floats()});
    return found;
  }

  // Once the step is committed.
  TensorClipReport conclude() {
    if (operation_->next_step(kWholeClipBytes))
      throw Error(Fault::kInternal, "a clip on the device took more than one step");
    TensorClipReport concluded{sample_rate_hz_, {}, std::move(results_.report)};
    concluded.report.sample_count = converted_->size();
    for (const FeatureTensor& feature : features())
      concluded.row_counts.push_back(feature.row_count);
    return concluded;
  }

 private:
  int sample_rate_hz_;
  Results results_;
  std::unique_ptr<audio::FlowConverter> converter_;
  const RingBuffer* converted_ = nullptr;
  std::vector<const RingBuffer*> rows_;  // of each array
  std::unique_ptr<Operation> operation_;
  size_t step_bytes_;
};

}  // namespace

std::vector<FeatureTensor> plan_feature_tensors(const AnalysisRequest& request,
                                                int64_t most_samples) {
  const ForkLock lock;
  return TensorAnalysis(request, {{}, most_samples}, 0, {}).features();
}

std::vector<TensorClipReport> analyze_tensor_clips(const AnalysisRequest& request,
                                                   std::span<const TensorClip> clips,
                                                   std::span<const FeatureTensor> features,
                                                   Backend& backend) {
  const ForkLock lock;
  std::vector<TensorClipReport> reports;
  while (reports.size() < clips.size()) {
    std::list<TensorAnalysis> analyses;
    std::vector<Operation*> batch;
    size_t bytes = 0;
    for (size_t i = reports.size(); i < clips.size() && bytes < backend.batch_bytes(); ++i) {
      const TensorAnalysis& analysis = analyses.emplace_back(request, clips[i], i, features);
      batch.push_back(&analysis.operation());
      bytes += analysis.step_bytes();
    }
    run_batch(backend, batch);
    for (TensorAnalysis& analysis : analyses) reports.push_back(analysis.conclude());
  }
  return reports;
}

}  // namespace spectrail::core
