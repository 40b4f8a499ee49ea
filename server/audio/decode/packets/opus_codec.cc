// The header is as in RFC 7845.
#include <opus_multistream.h>

#include <array>

#include "server/audio/decode/packets/codec.h"
#include "server/audio/decode/part.h"

namespace spectrail::audio {
namespace {

// For each count of channels: the place in Vorbis's order of each of WAV's.
constexpr std::array<std::string_view, 9> kVorbisPlaces{
    "", "0", "01", "021", "0123", "02134", "021534", "0216534", "02175634"};

class OpusCodec final : public Codec {
 public:
  OpusCodec(std::string_view head, int sample_rate_hz) {
    const auto byte = [&](size_t at) -> uint8_t { return at < head.size() ? head[at] : 0; };
    format_ = {sample_rate_hz, byte(9)};
    const size_t channels = format_.channel_count;
    const int family = byte(18);
    std::vector<uint8_t> mapping(channels);
    for (size_t c = 0; c < channels; ++c) {
      const bool is_surround = family == 1 && channels < kVorbisPlaces.size();
      mapping[c] =
          family == 0 ? c : byte(21 + (is_surround ? kVorbisPlaces[channels][c] - '0' : c));
    }
    // Family 3 has a matrix in place of the table.
    if (family != 3 && (family == 0 || head.size() >= 21 + channels)) {
      opus_.reset(opus_multistream_decoder_create(
          sample_rate_hz, format_.channel_count, family == 0 ? 1 : byte(19),
          family == 0 ? format_.channel_count - 1 : byte(20), mapping.data(), nullptr));
    }
    if (!opus_) throw Unsupported("not audio: its Opus header is damaged or of a rare kind");
    const opus_int32 gain = static_cast<int16_t>(byte(16) | byte(17) << 8);
    opus_multistream_decoder_ctl(opus_.get(), OPUS_SET_GAIN_REQUEST, gain);
  }

  std::string name() const override { return "opus"; }
  Format format() const override { return format_; }

  Outcome decode(const AVPacket* packet, std::vector<float>& samples) override {
    int count = packet != nullptr
                    ? opus_packet_get_nb_samples(packet->data, packet->size, format_.sample_rate_hz)
                    : 0;
    if (count > 0) {
      samples.resize(size_t{1} * count * format_.channel_count);
      count = opus_multistream_decode_float(opus_.get(), packet->data, packet->size, samples.data(),
                                            count, 0);
    }
    samples.resize(size_t{1} * std::max(0, count) * format_.channel_count);
    return count >= 0 ? Outcome() : Outcome{true, opus_strerror(count)};
  }

  void reset() override { opus_multistream_decoder_ctl(opus_.get(), OPUS_RESET_STATE); }

 private:
  Format format_;
  std::unique_ptr<OpusMSDecoder, decltype(&opus_multistream_decoder_destroy)> opus_{
      nullptr, opus_multistream_decoder_destroy};
};

}  // namespace

std::unique_ptr<Codec> make_opus_codec(std::string_view opus_head, int sample_rate_hz) {
  return std::make_unique<OpusCodec>(opus_head, sample_rate_hz);
}

}  // namespace spectrail::audio
