// The frames of MP3 and its other layers. FFmpeg's demuxer takes junk for frames, and knows nothing
// of a second file's header.
#include <algorithm>
#include <array>
#include <utility>

#include "server/audio/decode/packets/demuxer.h"

namespace spectrail::audio {
namespace {

constexpr int64_t kDecoderDelay = 529;

struct MpegHeader {
  bool continues(const MpegHeader& other) const {
    return format == other.format && layer == other.layer;
  }

  Format format;
  int layer = 0;
  int64_t sample_count = 0;
  int64_t byte_count = 0;
  int64_t side_bytes = 0;  // of layer 3: the header and the side information
};

// A frame of the "free format" gives nothing, since it does not tell its size.
std::optional<MpegHeader> parse_mpeg_header(std::string_view bytes) {
  constexpr std::array<std::array<int, 16>, 5> kKbps{
      {{0, 32, 64, 96, 128, 160, 192, 224, 256, 288, 320, 352, 384, 416, 448},
       {0, 32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384},
       {0, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320},
       {0, 32, 48, 56, 64, 80, 96, 112, 128, 144, 160, 176, 192, 224, 256},
       {0, 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160}}};
  constexpr std::array kRatesHz{44100, 48000, 32000, 0};
  if (bytes.size() < 4 || bytes[0] != '\xFF') return std::nullopt;
  const auto word = static_cast<uint32_t>(big_endian(bytes.substr(0, 4)));
  const uint32_t version = word >> 19 & 3;
  const int layer = 4 - static_cast<int>(word >> 17 & 3);
  if (word >> 21 != 0x7FF || version == 1 || layer == 4) return std::nullopt;
  const bool is_mpeg1 = version == 3;
  const int kbps = kKbps[is_mpeg1 ? layer - 1 : 2 + std::min(layer, 2)][word >> 12 & 15];
  const int rate_hz = kRatesHz[word >> 10 & 3] >> (is_mpeg1 ? 0 : version == 2 ? 1 : 2);
  if (kbps == 0 || rate_hz == 0) return std::nullopt;
  const bool is_mono = (word >> 6 & 3) == 3;
  const int64_t count = layer == 1 ? 384 : layer == 3 && !is_mpeg1 ? 576 : 1152;
  const int64_t slot_bytes = layer == 1 ? 4 : 1;
  const int64_t slots = count * 125 * kbps / slot_bytes / rate_hz + (word >> 9 & 1);
  return MpegHeader{{rate_hz, is_mono ? 1 : 2},
                    layer,
                    count,
                    slots * slot_bytes,
                    is_mpeg1 ? (is_mono ? 21 : 36) : (is_mono ? 13 : 21)};
}

// What an encoder may write into a first frame that holds no sound.
struct XingHeader {
  int64_t frame_count = 0;
  bool is_gapless = false;  // LAME's part follows, with the next two
  int64_t delay_count = 0;
  int64_t padding_count = 0;
};

std::optional<XingHeader> parse_xing_header(const MpegHeader& header, std::string_view frame) {
  const auto take = [&](size_t count) {
    const std::string_view field = frame.substr(0, count);
    frame.remove_prefix(field.size());
    return field;
  };
  take(header.side_bytes);
  const std::string_view name = take(4);
  if (header.layer != 3 || (name != "Xing" && name != "Info")) return std::nullopt;
  const int64_t flags = big_endian(take(4));
  XingHeader xing{(flags & 1) != 0 ? big_endian(take(4)) : 0};
  take(((flags & 2) != 0 ? 4 : 0) + ((flags & 4) != 0 ? 100 : 0) + ((flags & 8) != 0 ? 4 : 0));
  if (frame.size() < 24 || frame[0] == '\0') return xing;
  const int64_t counts = big_endian(frame.substr(21, 3));
  return XingHeader{xing.frame_count, true, counts >> 12, counts & 0xFFF};
}

class MpegDemuxer final : public Demuxer {
 public:
  MpegDemuxer(Slice file, int64_t offset) : file_(std::move(file)) {
    const std::optional<int64_t> first = find_frames(offset);
    if (!first) throw Unsupported("not audio: it starts like an MP3 but has no MPEG frames");
    offset_ = *first;
    stream_ = header_at(offset_).value_or(MpegHeader());
    if (const auto xing = parse_xing_header(stream_, buffer_.view(offset_, stream_.byte_count))) {
      xing_ = *xing;
      offset_ += stream_.byte_count;
    }
  }

  // Layer 3 overlaps each granule with the one before it, and all layers filter across frames.
  Track track() const override {
    return {stream_.layer == 3 ? LeadIn{2, 511, stream_.side_bytes + 2} : LeadIn{2}};
  }

  std::unique_ptr<Codec> make_codec() const override {
    constexpr std::array kCodecs{AV_CODEC_ID_MP1, AV_CODEC_ID_MP2, AV_CODEC_ID_MP3};
    const ParametersPtr parameters = make_parameters(kCodecs[stream_.layer - 1]);
    parameters->sample_rate = stream_.format.sample_rate_hz;
    av_channel_layout_default(&parameters->ch_layout, stream_.format.channel_count);
    return make_libav_codec(*parameters, Trimming::kByCaller);
  }

  Packet next() override {
    Packet packet;
    std::optional<MpegHeader> header = header_at(offset_);
    if (!header || !header->continues(stream_)) {
      const int64_t after_tags = skip_tags(file_, offset_);
      const std::optional<int64_t> found = find_frames(after_tags);
      if (found && *found > after_tags) packet.damage = junk_bytes(*found - after_tags);
      offset_ = found.value_or(offset_);
      header = found ? header_at(offset_) : std::nullopt;
    }
    const std::string_view frame = header ? buffer_.view(offset_, header->byte_count) : "";
    if (header && std::ssize(frame) < header->byte_count) {
      packet.damage = {kIsCutShort, "it ends inside a frame"};
      offset_ = file_.size();
    } else if (header && header->continues(stream_) && !parse_xing_header(*header, frame)) {
      packet.data = make_packet(frame);
      trim(packet);
      offset_ += header->byte_count;
      packet.location = {offset_, ++frame_count_};
    } else if (xing_.is_gapless && !packet.damage) {
      packet.damage = cut_short(frame_count_, xing_.frame_count, "frames");
    }
    return packet;
  }

  bool resume_after(const Location& location) override {
    offset_ = location.offset;
    frame_count_ = location.number;
    return true;
  }

  int64_t size_bytes() const override { return offset_; }

 private:
  std::optional<MpegHeader> header_at(int64_t offset) {
    return parse_mpeg_header(buffer_.view(offset, 4));
  }

  // One header proves little, so this wants three in a row, or fewer that reach the end.
  std::optional<int64_t> find_frames(int64_t from) {
    for (int64_t start = from; start < file_.size(); ++start) {
      const std::optional<MpegHeader> first = header_at(start);
      if (!first) continue;
      int64_t offset = start + first->byte_count;
      for (int count = 1;; ++count) {
        if (count == 3 || (count == 2 && offset > file_.size())) return start;
        const std::optional<MpegHeader> header = header_at(offset);
        if (!header && skip_tags(file_, offset) == file_.size()) return start;
        if (!header || header->format.sample_rate_hz != first->format.sample_rate_hz ||
            header->layer != first->layer)
          break;
        offset += header->byte_count;
      }
    }
    return std::nullopt;
  }

  void trim(Packet& packet) const {
    const int64_t count = stream_.sample_count;
    packet.sample_count = count;
    if (frame_count_ >= xing_.frame_count) return;
    if (frame_count_ == 0) packet.skip_count = xing_.delay_count + kDecoderDelay;
    const int64_t later_count = (xing_.frame_count - frame_count_ - 1) * count;
    packet.discard_count = std::max<int64_t>(0, xing_.padding_count - kDecoderDelay - later_count);
  }

  Slice file_;
  BufferedFile buffer_{file_};
  MpegHeader stream_;
  XingHeader xing_;
  int64_t offset_ = 0;
  int64_t frame_count_ = 0;
};

}  // namespace

bool starts_with_mpeg_audio(std::string_view head) {
  return parse_mpeg_header(head).has_value();
}

std::unique_ptr<Part> open_mpeg_audio(const Slice& file, int64_t offset) {
  return decode_packets([=] { return std::make_unique<MpegDemuxer>(file, offset); });
}

}  // namespace spectrail::audio
