// The header is as in RFC 7845.
#include <opus_multistream.h>

#include <array>

#include "kernels/support/lru_cache.h"
#include "server/audio/decode/packets/codec.h"
#include "server/audio/decode/part.h"

namespace spectrail::audio {
namespace {

// For each count of channels: the place in Vorbis's order of each of WAV's.
constexpr std::array<std::string_view, 9> kVorbisPlaces{
    "", "0", "01", "021", "0123", "02134", "021534", "0216534", "02175634"};

struct OpusLayout {
  Format format;
  int stream_count = 0;
  int coupled_count = 0;
  std::vector<uint8_t> mapping;

  bool operator==(const OpusLayout&) const = default;
};

// libopus allows a decoder to be copied as bytes.
using OpusState = std::vector<std::byte>;

OpusMSDecoder* decoder_in(OpusState& state) {
  return reinterpret_cast<OpusMSDecoder*>(state.data());
}

// Making one asks the processor for its features over and over, which takes milliseconds in a
// virtual machine. Empty if the layout is wrong.
OpusState new_opus_state(const OpusLayout& layout) {
  constexpr size_t kKeptLayouts = 4;
  thread_local LruCache<OpusLayout, OpusState> unused_states(kKeptLayouts);
  return unused_states.get(layout, [&] {
    OpusState state(opus_multistream_decoder_get_size(layout.stream_count, layout.coupled_count));
    const bool is_made =
        !state.empty() &&
        opus_multistream_decoder_init(decoder_in(state), layout.format.sample_rate_hz,
                                      layout.format.channel_count, layout.stream_count,
                                      layout.coupled_count, layout.mapping.data()) == OPUS_OK;
    return is_made ? state : OpusState();
  });
}

class OpusCodec final : public Codec {
 public:
  OpusCodec(std::string_view head, int sample_rate_hz) {
    const auto byte = [&](size_t at) -> uint8_t { return at < head.size() ? head[at] : 0; };
    format_ = {sample_rate_hz, byte(9)};
    const size_t channels = format_.channel_count;
    const int family = byte(18);
    OpusLayout layout{format_, 1, format_.channel_count - 1, {0, 1}};
    if (family != 0) {
      layout = {format_, byte(19), byte(20)};
      const bool is_surround = family == 1 && channels < kVorbisPlaces.size();
      for (size_t c = 0; c < channels; ++c)
        layout.mapping.push_back(byte(21 + (is_surround ? kVorbisPlaces[channels][c] - '0' : c)));
    }
    // Family 3 has a matrix in place of the table.
    if (family == 0 ? channels <= 2 : family != 3 && head.size() >= 21 + channels)
      state_ = new_opus_state(layout);
    if (state_.empty())
      throw Unsupported("not audio: its Opus header is damaged or of a rare kind");
    const opus_int32 gain = static_cast<int16_t>(byte(16) | byte(17) << 8);
    opus_multistream_decoder_ctl(decoder_in(state_), OPUS_SET_GAIN_REQUEST, gain);
  }

  Format format() const override { return format_; }

  Outcome decode(const AVPacket* packet, std::vector<float>& samples) override {
    int count = packet != nullptr
                    ? opus_packet_get_nb_samples(packet->data, packet->size, format_.sample_rate_hz)
                    : 0;
    if (count > 0) {
      samples.resize(size_t{1} * count * format_.channel_count);
      count = opus_multistream_decode_float(decoder_in(state_), packet->data, packet->size,
                                            samples.data(), count, 0);
    }
    samples.resize(size_t{1} * std::max(0, count) * format_.channel_count);
    return count >= 0 ? Outcome() : Outcome{true, opus_strerror(count)};
  }

  void reset() override { opus_multistream_decoder_ctl(decoder_in(state_), OPUS_RESET_STATE); }

 private:
  Format format_;
  OpusState state_;
};

}  // namespace

std::unique_ptr<Codec> make_opus_codec(std::string_view opus_head, int sample_rate_hz) {
  return std::make_unique<OpusCodec>(opus_head, sample_rate_hz);
}

}  // namespace spectrail::audio
