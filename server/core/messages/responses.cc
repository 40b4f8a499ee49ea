#include "server/core/messages/responses.h"

#include <algorithm>

#include "server/core/messages/enums.h"

namespace spectrail::core {
namespace {

void fill(const Framing& framing, v1::StftOptions& proto) {
  proto.set_n_fft(framing.n_fft);
  proto.set_win_length(framing.window_length);
  proto.set_hop(framing.hop);
  proto.set_padding(to_proto(kPaddings, framing.padding));
  proto.set_alignment(to_proto(kAlignments, framing.alignment));
  proto.set_zero_phase(framing.zero_phase);
  proto.set_drop_last_frame(framing.drop_last_frame);
  proto.set_heterodyne(framing.heterodyne);
}

// The fields that all kinds of model have.
template <class Plain, class Proto>
void fill_extent(const Plain& model, int sample_rate_hz, Proto& proto) {
  proto.set_sample_rate_hz(sample_rate_hz);
  if (model.sample_count) proto.set_sample_count(*model.sample_count);
  if (model.channels.has_axis) proto.set_channel_count(model.channels.count);
}

void fill(const BandsModel& model, v1::BandsModel& proto) {
  fill_extent(model, model.layout.sample_rate_hz, proto);
  core::fill(model.layout, *proto.mutable_bank());
}

void fill(const StftModel& model, v1::StftModel& proto) {
  fill_extent(model, model.sample_rate_hz, proto);
  fill(model.stft.framing, *proto.mutable_stft());
  const std::vector<float>& window = model.stft.window.samples;
  proto.mutable_stft()->mutable_window()->mutable_samples()->Add(window.begin(), window.end());
  if (model.two_sided) proto.mutable_stft()->set_two_sided(true);
  proto.set_complex_input(model.complex_input);
}

void fill(const SinesModel& model, v1::SinesModel& proto) {
  fill_extent(model, model.sample_rate_hz, proto);
  proto.set_feature(std::string(model.name()));
  proto.set_hop(model.hop);
  proto.set_partial_count(model.slot_count);
  proto.set_has_phase(model.has_phase);
  proto.set_has_chirp_rate(model.has_chirp);
  proto.set_has_residual(model.has_residual);
  proto.set_compact(model.is_compact);
  if (model.has_noise()) proto.set_noise_shape(to_proto(kNoiseShapes, model.noise_shape));
  proto.mutable_noise_hz()->Add(model.noise_hz.begin(), model.noise_hz.end());
}

void assign(const std::vector<std::string>& texts,
            google::protobuf::RepeatedPtrField<std::string>* proto) {
  proto->Assign(texts.begin(), texts.end());
}

v1::Tensor& start_tensor(const ArrayInfo& array, int64_t first_row, Tensors& tensors) {
  v1::Tensor& tensor = *tensors.Add();
  tensor.set_name(array.name);
  tensor.set_dtype(to_proto(kDataTypes, array.type));
  tensor.set_first_frame(first_row);
  tensor.add_shape(0);
  tensor.mutable_shape()->Add(array.row_shape.begin(), array.row_shape.end());
  return tensor;
}

size_t bytes_of(const ArrayInfo& array, std::span<const Event> events) {
  size_t bytes = 0;
  for (const Event& event : events) {
    const auto* const block = std::get_if<Block>(&event);
    if (block != nullptr && block->array.name == array.name) bytes += block->bytes().size();
  }
  return bytes;
}

}  // namespace

void fill(const Header& header, v1::Header& proto, Tensors& tensors) {
  proto.set_sample_rate_hz(header.format.sample_rate_hz);
  proto.set_channel_count(header.format.channel_count);
  if (header.source_format) {
    proto.set_source_sample_rate_hz(header.source_format->sample_rate_hz);
    proto.set_source_channel_count(header.source_format->channel_count);
  }
  if (header.framing) fill(*header.framing, *proto.mutable_stft());
  if (header.band_layout) fill(*header.band_layout, *proto.mutable_bank());
  for (const SinesModel& model : header.sines_models) fill(model, *proto.add_sines());
  assign(header.warnings, proto.mutable_warnings());
  for (const ArrayInfo& array : header.arrays) start_tensor(array, 0, tensors);
}

void fill(const Summary& summary, v1::Summary& proto) {
  const Report& report = summary.report;
  proto.set_version(SPECTRAIL_VERSION);
  proto.set_sample_count(report.sample_count);
  assign(report.warnings, proto.mutable_warnings());
  assign(summary.backends, proto.mutable_backends());
  if (report.stft_model) fill(*report.stft_model, *proto.add_models()->mutable_stft());
  if (report.bands_model) fill(*report.bands_model, *proto.add_models()->mutable_bands());
  for (const SinesModel& model : report.sines_models) {
    fill(model, *proto.add_models()->mutable_sines());
  }
  if (const std::optional<audio::Profile>& source = summary.source) {
    v1::SourceProfile& profile = *proto.mutable_source();
    profile.set_codec(source->codec);
    profile.set_peak(source->peak);
    profile.set_clipped_share(source->clipped_share);
    profile.set_silent_share(source->silent_share);
    if (source->bandwidth_hz) profile.set_bandwidth_hz(*source->bandwidth_hz);
    profile.set_fingerprint(source->fingerprint);
  }
  proto.set_uncovered_sample_count(report.uncovered_count);
  for (const SampleRange& range : report.uncovered) {
    v1::SampleRange& added = *proto.add_uncovered();
    added.set_begin(range.begin);
    added.set_end(range.end);
  }
}

void fill(const BandLayout& layout, v1::Bank& proto) {
  proto.set_mode(to_proto(kBandModes, layout.mode));
  proto.set_complex_input(layout.complex_input);
  proto.set_n_fft(layout.n_fft);
  proto.set_transition_bins(layout.transition_bins);
  proto.set_first_sample(layout.first_sample());
  const auto edge_hz = [&](int bin) {
    const double hz = layout.edge_hz(bin);
    return layout.complex_input ? hz : std::clamp(hz, 0.0, layout.sample_rate_hz / 2.0);
  };
  for (const Band& band : layout.bands) {
    v1::Band& added = *proto.add_bands();
    added.set_first_bin(band.pass.first);
    added.set_bin_count(band.pass.count);
    added.set_ifft_size(band.ifft_size);
    added.set_ifft_first_bin(layout.ifft_first_bin(band));
    added.set_low_hz(edge_hz(band.pass.first));
    added.set_high_hz(edge_hz(band.pass.end()));
    added.set_center_hz(layout.center_hz(band));
    added.set_rate_hz(layout.rate_hz(band));
  }
}

void append(const Block& block, std::span<const Event> events, Tensors& tensors) {
  const auto found = std::ranges::find(tensors, block.array.name, &v1::Tensor::name);
  v1::Tensor& tensor =
      found != tensors.end() ? *found : start_tensor(block.array, block.first_row, tensors);
  if (tensor.data().empty()) {
    tensor.mutable_data()->reserve(bytes_of(block.array, events));
    // The header may not have known it.
    std::ranges::copy(block.array.row_shape, tensor.mutable_shape()->begin() + 1);
  }
  tensor.set_shape(0, tensor.shape(0) + block.row_count());
  tensor.mutable_data()->append(reinterpret_cast<const char*>(block.bytes().data()),
                                block.bytes().size());
}

}  // namespace spectrail::core
