#include "server/rpc/requests.h"

#include <fmt/format.h>

#include <algorithm>

#include "server/engine/synthesis_job.h"
#include "server/rpc/enums.h"
#include "server/rpc/options.h"

namespace spectrail::rpc {
namespace {

template <class Config>
std::optional<audio::PcmFormat> pcm_of(const Config& config) {
  if (!config.has_pcm()) return std::nullopt;
  const v1::PcmFormat& pcm = config.pcm();
  return audio::PcmFormat{{pcm.sample_rate_hz(), pcm.has_channel_count() ? pcm.channel_count() : 1},
                          to_plain(kPcmEncodings, pcm.encoding())};
}

audio::ChannelChoice channels_of(const v1::AudioOptions& options, bool usually_all) {
  if (options.has_channel()) return {audio::ChannelChoice::kOne, options.channel()};
  const bool all = options.has_all_channels() ? options.all_channels() : usually_all;
  return {all ? audio::ChannelChoice::kAll : audio::ChannelChoice::kMix};
}

void check_piece(const v1::Tensor& tensor, const ArrayInfo& array, int64_t next_frame) {
  const bool complex = array.type == DataType::kComplex64;
  require(tensor.dtype() == (complex ? v1::DATA_TYPE_COMPLEX64 : v1::DATA_TYPE_FLOAT32),
          "the dtype of {} must be {}", array.name, complex ? "complex64" : "float32");
  const auto& shape = tensor.shape();
  require(!shape.empty() && std::ranges::equal(shape | std::views::drop(1), array.row_shape),
          "{} has shape ({}), but the model's parameters call for (frames{}{})", array.name,
          fmt::join(shape.begin(), shape.begin() + std::min(shape.size(), 8), ", "),
          array.row_shape.empty() ? "" : ", ", fmt::join(array.row_shape, ", "));
  const int64_t row_bytes = array.row_floats() * kFloatBytes;
  const int64_t bytes = std::ssize(tensor.data());
  require(bytes % row_bytes == 0 && bytes / row_bytes == shape[0],
          "a piece of {} frames of {} bytes each holds {} bytes", shape[0], row_bytes, bytes);
  require(tensor.first_frame() == next_frame,
          "a piece of {} starts at frame {}, but frame {} is next", array.name,
          tensor.first_frame(), next_frame);
}

}  // namespace

engine::AnalysisRequest to_analysis_request(const v1::AnalyzeConfig& config) {
  return {to_analysis_spec(config), pcm_of(config),
          channels_of(config.audio(), config.bands().complex_input())};
}

engine::TransformRequest to_transform_request(const v1::TransformConfig& config) {
  engine::TransformRequest request{
      to_effect(config), pcm_of(config), channels_of(config.audio(), true),
      config.audio().sample_rate_hz(), config.cross().carrier_byte_count()};
  // The analysis's own rate is the default.
  if (auto* const rebuild = std::get_if<RebuildSpec>(&request.effect)) {
    int& rate_hz = rebuild->spectral.params.sample_rate_hz;
    if (config.audio().has_sample_rate_hz()) rate_hz = request.sample_rate_hz;
    request.sample_rate_hz = rate_hz;
  }
  return request;
}

std::unique_ptr<engine::Job> SynthesisInput::make_job(const v1::SynthesizeConfig& config) {
  Model model = to_model(config.model());
  arrays_ = interface_of(model).arrays;
  interleaver_ = Interleaver(arrays_);
  std::optional<StretchSpec> stretch;
  if (config.has_stretch()) stretch = to_stretch_spec(config.stretch());
  return engine::make_synthesis_job(std::move(model), std::move(stretch));
}

std::string SynthesisInput::interleave_blocks(
    const google::protobuf::RepeatedPtrField<v1::Tensor>& tensors, bool at_end) {
  for (const v1::Tensor& tensor : tensors) {
    const auto found = std::ranges::find_if(
        arrays_, [&](const InputArray& array) { return array.info.name == tensor.name(); });
    require(found != arrays_.end(), "the model takes the array {}{}, not {}",
            quote(arrays_[0].info.name),
            arrays_.size() > 1 ? " to " + quote(arrays_.back().info.name) : "",
            quote(tensor.name()));
    const size_t index = found - arrays_.begin();
    check_piece(tensor, found->info, interleaver_.row_count(index));
    interleaver_.add(index, tensor.data());
  }
  return interleaver_.take(at_end);
}

}  // namespace spectrail::rpc
