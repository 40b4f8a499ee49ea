#include <algorithm>
#include <deque>
#include <limits>

#include "server/audio/decode/packets/codec.h"
#include "server/audio/decode/part.h"

namespace spectrail::audio {
namespace {

using ContextPtr = LibavPtr<AVCodecContext, avcodec_free_context>;

constexpr int64_t kCodecBudgetBytes = int64_t{128} << 20;
constexpr size_t kMaxPacketFloats = size_t{1} << 24;

// Building Vorbis's codebooks takes as long as decoding a second or two, and a dataset's files
// mostly have the same ones.
constexpr size_t kMaxSpareContexts = 4;
thread_local std::deque<ContextPtr> spare_vorbis_contexts;

ContextPtr take_spare_context(const AVCodecParameters& parameters) {
  const auto found = std::ranges::find(
      spare_vorbis_contexts, view_of(parameters.extradata, parameters.extradata_size),
      [](const ContextPtr& spare) { return view_of(spare->extradata, spare->extradata_size); });
  if (parameters.codec_id != AV_CODEC_ID_VORBIS || found == spare_vorbis_contexts.end())
    return nullptr;
  ContextPtr context = std::move(*found);
  spare_vorbis_contexts.erase(found);
  avcodec_flush_buffers(context.get());
  return context;
}

template <class Sample>
float to_float(Sample sample) {
  if constexpr (std::is_floating_point_v<Sample>) return static_cast<float>(sample);
  if constexpr (std::is_unsigned_v<Sample>) return static_cast<float>(sample - 128) / 128;
  return static_cast<float>(sample) / -static_cast<float>(std::numeric_limits<Sample>::min());
}

template <class Sample>
void interleave_frame(const AVFrame& frame, float* __restrict out) {
  const auto plane = [&](int64_t c) {
    return reinterpret_cast<const Sample*>(frame.extended_data[c]);
  };
  const int64_t count = frame.nb_samples;
  const int64_t channels = frame.ch_layout.nb_channels;
  if (channels == 1 || av_sample_fmt_is_planar(static_cast<AVSampleFormat>(frame.format)) == 0) {
    std::transform(plane(0), plane(0) + count * channels, out, to_float<Sample>);
  } else if (channels == 2) {  // apart, since it then vectorises
    const Sample* const left = plane(0);
    const Sample* const right = plane(1);
    for (int64_t n = 0; n < count; ++n) {
      out[2 * n] = to_float(left[n]);
      out[2 * n + 1] = to_float(right[n]);
    }
  } else {
    for (int64_t c = 0; c < channels; ++c) {
      for (int64_t n = 0; n < count; ++n) out[n * channels + c] = to_float(plane(c)[n]);
    }
  }
}

void interleave_any(const AVFrame& frame, float* out) {
  switch (av_get_packed_sample_fmt(static_cast<AVSampleFormat>(frame.format))) {
    case AV_SAMPLE_FMT_U8:
      return interleave_frame<uint8_t>(frame, out);
    case AV_SAMPLE_FMT_S16:
      return interleave_frame<int16_t>(frame, out);
    case AV_SAMPLE_FMT_S32:
      return interleave_frame<int32_t>(frame, out);
    case AV_SAMPLE_FMT_FLT:
      return interleave_frame<float>(frame, out);
    case AV_SAMPLE_FMT_DBL:
      return interleave_frame<double>(frame, out);
    default:
      reject("the decoder's samples are of an unknown type");
  }
}

class LibavCodec final : public Codec {
 public:
  LibavCodec(const AVCodecParameters& parameters, Trimming trimming)
      : parameters_(allocated(avcodec_parameters_alloc())),
        trimming_(trimming),
        frame_(allocated(av_frame_alloc())) {
    if (avcodec_parameters_copy(parameters_.get(), &parameters) < 0) throw std::bad_alloc();
    open();
    format_ = {context_->sample_rate, context_->ch_layout.nb_channels};
  }

  ~LibavCodec() override {
    if (context_->codec_id != AV_CODEC_ID_VORBIS || !is_reusable_) return;
    if (spare_vorbis_contexts.size() == kMaxSpareContexts) spare_vorbis_contexts.pop_front();
    spare_vorbis_contexts.push_back(std::move(context_));
  }

  // Without the order of bytes, as in WAV.
  std::string name() const override {
    const std::string name = avcodec_get_name(parameters_->codec_id);
    const bool has_order =
        name.starts_with("pcm_") && (name.ends_with("le") || name.ends_with("be"));
    return name.substr(0, name.size() - (has_order ? 2 : 0));
  }

  Format format() const override { return format_; }

  Outcome decode(const AVPacket* packet, std::vector<float>& samples) override {
    const Format earlier = format_;
    Outcome outcome = run(packet, samples);
    // Junk can pass for AAC, and leave a roar that no flush ends. So after a failure the decoder is
    // made anew, and the next packet is not trusted either.
    const bool follows_failure = std::exchange(has_failed_, outcome.has_failed);
    if (parameters_->codec_id == AV_CODEC_ID_AAC && (has_failed_ || follows_failure)) {
      samples.clear();
      format_ = earlier;
      outcome.has_failed = true;
      open();
    }
    return outcome;
  }

  void reset() override { avcodec_flush_buffers(context_.get()); }

 private:
  Outcome run(const AVPacket* packet, std::vector<float>& samples) {
    int64_t budget_bytes = kCodecBudgetBytes;
    const LibavScope scope(budget_bytes);
    Outcome outcome;
    size_t size = 0;  // what `samples` holds is overwritten, since growing it fills it with zeros
    int status = avcodec_send_packet(context_.get(), packet);
    while (status >= 0 && (status = avcodec_receive_frame(context_.get(), frame_.get())) >= 0) {
      const Format format = validated({frame_->sample_rate, frame_->ch_layout.nb_channels});
      if (std::exchange(format_, format) != format && std::exchange(size, 0) > 0)
        outcome.complaint = "the format changes within a packet";
      const size_t end = size + size_t{1} * frame_->nb_samples * format.channel_count;
      require(end <= kMaxPacketFloats, "one packet holds over {} samples", kMaxPacketFloats);
      if (end > samples.size()) samples.resize(end);
      interleave_any(*frame_, samples.data() + std::exchange(size, end));
    }
    samples.resize(size);
    outcome.has_failed = status != AVERROR(EAGAIN) && status != AVERROR_EOF;
    is_reusable_ = is_reusable_ && !outcome.has_failed;
    scope.check();
    if (!outcome.complaint) outcome.complaint = scope.complaint(outcome.has_failed ? status : 0);
    return outcome;
  }

  void open() {
    ContextPtr spare = take_spare_context(*parameters_);
    context_ = spare ? std::move(spare) : open_context(*parameters_);
    context_->flags2 = trimming_ == Trimming::kByCaller ? AV_CODEC_FLAG2_SKIP_MANUAL : 0;
  }

  static ContextPtr open_context(const AVCodecParameters& parameters) {
    const char* const name = avcodec_get_name(parameters.codec_id);
    const AVCodec* const codec = avcodec_find_decoder(parameters.codec_id);
    if (codec == nullptr) throw Unsupported(fmt::format("the codec {} is not built in", name));
    ContextPtr context(allocated(avcodec_alloc_context3(codec)));
    if (avcodec_parameters_to_context(context.get(), &parameters) < 0) throw std::bad_alloc();
    context->thread_count = 1;
    context->err_recognition = AV_EF_CRCCHECK;
    int64_t budget_bytes = kCodecBudgetBytes;
    const LibavScope scope(budget_bytes);
    const int status = avcodec_open2(context.get(), codec, nullptr);
    scope.check();
    if (status >= 0) return context;
    throw Unsupported(fmt::format("not audio: its {} header is damaged: {}", name,
                                  scope.complaint(status).value_or("")));
  }

  ParametersPtr parameters_;
  Trimming trimming_;
  ContextPtr context_;
  LibavPtr<AVFrame, av_frame_free> frame_;
  Format format_;
  bool has_failed_ = false;  // the latest packet
  bool is_reusable_ = true;
};

}  // namespace

std::unique_ptr<Codec> make_libav_codec(const AVCodecParameters& parameters, Trimming trimming) {
  return std::make_unique<LibavCodec>(parameters, trimming);
}

}  // namespace spectrail::audio
