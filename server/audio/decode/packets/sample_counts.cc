#include "server/audio/decode/packets/sample_counts.h"

#include <opus.h>

#include <utility>

#include "server/audio/decode/flac/frame.h"

namespace spectrail::audio {
namespace {

using KnownCount = std::optional<int64_t>;

// A failed packet becomes as much silence, so its word is taken only within reason.
constexpr int64_t kMaxBlockCount = 1 << 18;

KnownCount if_plausible(int64_t count) {
  return count >= 0 && count <= kMaxBlockCount ? KnownCount(count) : std::nullopt;
}

// The packet's own padding is what the reader needs.
flac::BitReader bits_of(const AVPacket& packet) {
  static_assert(AV_INPUT_BUFFER_PADDING_SIZE >= flac::kPaddingBytes);
  return flac::BitReader({packet.data, static_cast<size_t>(packet.size)});
}

// A packet gives its overlap with the one before it, so the first gives nothing.
std::optional<SampleCounter> count_vorbis(const AVCodecParameters& parameters) {
  const std::shared_ptr<AVVorbisParseContext> parser(
      av_vorbis_parse_init(parameters.extradata, parameters.extradata_size),
      LibavFree<AVVorbisParseContext, av_vorbis_parse_free>());
  if (!parser) return std::nullopt;
  const auto count = [parser, is_first = true](const AVPacket& packet) mutable {
    const KnownCount overlap =
        if_plausible(av_vorbis_parse_frame(parser.get(), packet.data, packet.size));
    return overlap && std::exchange(is_first, false) ? 0 : overlap;
  };
  return SampleCounter{count, LeadIn{1}};
}

std::optional<SampleCounter> count_flac(std::string_view extradata) {
  const std::optional<flac::StreamInfo> stream =
      flac::parse_stream_info(extradata.substr(extradata.starts_with("fLaC") ? 8 : 0));
  if (!stream) return std::nullopt;
  const auto count = [stream = *stream](const AVPacket& packet) {
    flac::BitReader bits = bits_of(packet);
    const std::optional<flac::FrameHeader> header = flac::take_frame_header(bits, stream);
    return header ? KnownCount(header->block_size) : std::nullopt;
  };
  return SampleCounter{count, LeadIn()};
}

// A packet states its length only if that is not the usual one.
std::optional<SampleCounter> count_alac(std::string_view extradata) {
  if (extradata.size() < 16) return std::nullopt;
  const auto count = [usual = big_endian(extradata.substr(12, 4))](const AVPacket& packet) {
    flac::BitReader bits = bits_of(packet);
    bits.take(19);
    return if_plausible((bits.take(4) & 8) != 0 ? bits.take(32) : usual);
  };
  return SampleCounter{count, LeadIn()};
}

KnownCount count_wavpack(const AVPacket& packet) {
  const std::string_view bytes = view_of(packet.data, packet.size);
  return bytes.size() < 32 ? std::nullopt : if_plausible(little_endian(bytes.substr(20, 4)));
}

KnownCount count_opus(const AVPacket& packet) {
  return if_plausible(opus_packet_get_nb_samples(packet.data, packet.size, 48000));
}

std::optional<SampleCounter> count_pcm(const AVCodecParameters& parameters) {
  const int64_t row_bytes = int64_t{av_get_exact_bits_per_sample(parameters.codec_id)} / 8 *
                            parameters.ch_layout.nb_channels;
  if (row_bytes <= 0) return std::nullopt;
  return SampleCounter{[=](const AVPacket& packet) { return packet.size / row_bytes; }, LeadIn()};
}

}  // namespace

std::optional<SampleCounter> make_sample_counter(const AVCodecParameters& parameters) {
  const std::string_view extradata = view_of(parameters.extradata, parameters.extradata_size);
  switch (parameters.codec_id) {
    case AV_CODEC_ID_VORBIS:
      return count_vorbis(parameters);
    case AV_CODEC_ID_FLAC:
      return count_flac(extradata);
    case AV_CODEC_ID_ALAC:
      return count_alac(extradata);
    case AV_CODEC_ID_WAVPACK:
      return SampleCounter{count_wavpack, LeadIn()};
    case AV_CODEC_ID_OPUS:
      // Its speech mode never forgets: after a fresh start, samples stay off by up to 0.001.
      return SampleCounter{count_opus, std::nullopt};
    default:
      const bool is_pcm = parameters.codec_id >= AV_CODEC_ID_PCM_S16LE &&
                          parameters.codec_id < AV_CODEC_ID_ADPCM_IMA_QT;
      return is_pcm ? count_pcm(parameters) : std::nullopt;
  }
}

}  // namespace spectrail::audio
