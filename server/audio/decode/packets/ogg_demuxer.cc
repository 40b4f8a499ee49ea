// Vorbis, Opus and FLAC in one link of an Ogg chain. FFmpeg's demuxer gives up at a long hole, and
// misses a link that has the same serial number.
#include <algorithm>
#include <array>
#include <deque>

#include "server/audio/decode/flac/frame.h"
#include "server/audio/decode/packets/ogg_pages.h"
#include "server/audio/decode/packets/sample_counts.h"

namespace spectrail::audio {
namespace {

constexpr int64_t kMaxOggPacketBytes = int64_t{64} << 20;
constexpr int kOpusRateHz = 48000;

constexpr std::array<std::pair<std::string_view, AVCodecID>, 3> kOggCodecs{
    {{"\1vorbis", AV_CODEC_ID_VORBIS},
     {"OpusHead", AV_CODEC_ID_OPUS},
     {"\177FLAC", AV_CODEC_ID_FLAC}}};

// FFmpeg takes Vorbis's three headers as one. The comments are left empty, so that files with the
// same codebooks can share a decoder.
std::string join_vorbis_headers(const std::string& identification, const std::string& setup) {
  const std::string comments("\3vorbis\0\0\0\0\0\0\0\0\1", 16);
  return std::string{2, static_cast<char>(identification.size()), 16} + identification + comments +
         setup;
}

// As libsndfile does: the lowest rate that holds what was encoded.
int opus_rate_for(int64_t original_hz) {
  for (const int rate_hz : {8000, 12000, 16000, 24000}) {
    if (original_hz > 0 && original_hz <= rate_hz) return rate_hz;
  }
  return kOpusRateHz;
}

class OggDemuxer final : public Demuxer {
 public:
  explicit OggDemuxer(const Slice& file) : pages_(file) {
    read_headers(find_stream());
    std::optional<SampleCounter> counter = make_sample_counter(*parameters_);
    if (!counter || granule_rate_hz_ <= 0)
      throw Unsupported("not audio: its Ogg headers are damaged");
    counter_ = std::move(*counter);
    place_packets();
    while (packets_.empty() && read_page()) place_packets();
    // FFmpeg's decoder is the faster for music, whose packets have their first bit set.
    needs_libopus_ = is_opus() && (granule_step_ > 1 || packets_.empty() ||
                                   packets_.front().data->data[0] < 0x80);
  }

  Track track() const override { return {counter_.lead_in, kUsualMaxGapS}; }

  std::unique_ptr<Codec> make_codec() const override {
    if (!needs_libopus_) return make_libav_codec(*parameters_, Trimming::kByCaller);
    return make_opus_codec(view_of(parameters_->extradata, parameters_->extradata_size),
                           kOpusRateHz / granule_step_);
  }

  Packet next() override {
    while (packets_.empty() && read_page()) place_packets();
    Packet packet;
    if (!packets_.empty()) {
      packet = std::move(packets_.front());
      packets_.pop_front();
    } else if (!damage_ && !is_last_page_) {
      damage_ = {kIsCutShort, "its Ogg stream has no end"};
    }
    packet.damage = std::exchange(damage_, std::nullopt);
    return packet;
  }

  bool resume_after(const Location& location) override {
    pages_.go_to(location.offset);
    ogg_stream_reset(stream_.get());
    packets_.clear();
    const bool is_found = read_page();
    place_packets();
    packets_.clear();
    damage_.reset();
    return is_found;
  }

  int64_t size_bytes() const override { return pages_.end_offset(); }

 private:
  bool is_opus() const { return parameters_->codec_id == AV_CODEC_ID_OPUS; }

  AVCodecID find_stream() {
    for (ogg_page page; pages_.next(page) && ogg_page_bos(&page) != 0;) {
      for (const auto& [magic, codec] : kOggCodecs) {
        if (!view_of(page.body, page.body_len).starts_with(magic)) continue;
        if (ogg_stream_init(stream_.get(), ogg_page_serialno(&page)) != 0) throw std::bad_alloc();
        damage_ = pages_.take_damage();
        if (damage_) damage_->sample_count = Damage::kAllThatFollow;
        take_packets(page);
        return codec;
      }
    }
    throw Unsupported("not audio in a known format: the Ogg file has no Vorbis, Opus or FLAC");
  }

  std::string_view peek_packet() {
    while (packets_.empty() && read_page()) {
    }
    return packets_.empty() ? ""
                            : view_of(packets_.front().data->data, packets_.front().data->size);
  }

  std::string take_header(size_t least_bytes) {
    std::string header(peek_packet());
    if (header.size() < least_bytes) throw Unsupported("not audio: its Ogg headers are damaged");
    packets_.pop_front();
    return header;
  }

  void read_headers(AVCodecID codec) {
    if (codec == AV_CODEC_ID_VORBIS) {
      const std::string identification = take_header(30).substr(0, 30);
      if (peek_packet().starts_with("\3vorbis")) take_header(1);
      parameters_ = make_parameters(codec, join_vorbis_headers(identification, take_header(7)));
      granule_rate_hz_ = little_endian(identification.substr(12, 4));
    } else if (codec == AV_CODEC_ID_OPUS) {
      const std::string head = take_header(19);
      if (peek_packet().starts_with("OpusTags")) take_header(1);
      parameters_ = make_parameters(codec, head);
      granule_rate_hz_ = kOpusRateHz;
      granule_step_ = kOpusRateHz / opus_rate_for(little_endian(head.substr(12, 4)));
      pre_skip_ = little_endian(head.substr(10, 2));
    } else {
      const std::string info = take_header(51).substr(17, 34);
      while (!peek_packet().empty() && !peek_packet().starts_with('\xFF')) take_header(1);
      parameters_ = make_parameters(codec, info);
      granule_rate_hz_ =
          flac::parse_stream_info(info).value_or(flac::StreamInfo()).format.sample_rate_hz;
    }
  }

  bool read_page() {
    for (ogg_page page; pages_.next(page);) {
      if (std::optional<Damage> damage = pages_.take_damage()) damage_ = std::move(damage);
      if (ogg_page_serialno(&page) != stream_->serialno) continue;
      take_packets(page);
      return true;
    }
    return false;
  }

  void take_packets(ogg_page& page) {
    ogg_stream_pagein(stream_.get(), &page);
    require(stream_->body_fill <= kMaxOggPacketBytes, "an Ogg packet has over {} bytes",
            kMaxOggPacketBytes);
    granule_ = std::clamp<int64_t>(ogg_page_granulepos(&page), -kLargestNumber, kLargestNumber);
    is_last_page_ = ogg_page_eos(&page) != 0;
    ogg_packet packet;
    while (const int status = ogg_stream_packetout(stream_.get(), &packet)) {
      if (status < 0 && !damage_) damage_ = {kIsDamaged, "an Ogg page is missing"};
      if (status > 0 && packet.bytes > 0)
        packets_.push_back({make_packet(view_of(packet.packet, packet.bytes))});
    }
  }

  // A page's granule position tells where its last packet ends.
  void place_packets() {
    int64_t total = 0;
    for (Packet& packet : packets_) {
      const std::optional<int64_t> count = counter_.count(*packet.data);
      if (count) packet.sample_count = *count / granule_step_;
      total += count.value_or(0);
    }
    if (std::erase_if(packets_, [](const Packet& packet) { return !packet.sample_count; }) > 0)
      damage_ = {kIsDamaged, "a packet is no sound"};
    if (packets_.empty()) return;
    const bool is_first = std::exchange(is_first_page_, false);
    if (is_first) packets_.front().skip_count = pre_skip_ / granule_step_;
    if (granule_ == -1) return;

    int64_t start = granule_ - total;
    if (is_last_page_ && start < last_granule_) {
      discard_last((last_granule_ - start + pre_skip_ + granule_step_ - 1) / granule_step_ -
                   pre_skip_ / granule_step_);
      start = last_granule_;
    } else if (is_first && start < 0 && !is_opus()) {
      packets_.front().skip_count = std::min(-start, total);
    }
    packets_.front().time_s = static_cast<double>(start) / static_cast<double>(granule_rate_hz_);
    last_granule_ = granule_;
    // The first packet may have begun on an earlier page.
    if (packets_.size() > 1) packets_.back().location = {pages_.offset()};
  }

  // A granule position that is far off must not cost a page of sound.
  void discard_last(int64_t count) {
    if (count > granule_rate_hz_ / granule_step_ / 2 && count > packets_.back().sample_count)
      return;
    for (size_t i = packets_.size(); i-- > 0;) {
      packets_[i].discard_count = std::min(count, packets_[i].sample_count.value_or(0));
      count -= packets_[i].discard_count;
    }
  }

  OggPages pages_;
  std::unique_ptr<ogg_stream_state, void (*)(ogg_stream_state*)> stream_{
      new ogg_stream_state(), [](ogg_stream_state* stream) {
        ogg_stream_clear(stream);
        delete stream;
      }};
  ParametersPtr parameters_;
  SampleCounter counter_;
  int64_t granule_rate_hz_ = 0;
  int granule_step_ = 1;  // for each decoded sample
  int64_t pre_skip_ = 0;
  bool needs_libopus_ = false;

  std::deque<Packet> packets_;  // that end on the latest page
  int64_t granule_ = 0;
  int64_t last_granule_ = 0;
  bool is_first_page_ = true;
  bool is_last_page_ = false;
  std::optional<Damage> damage_;
};

}  // namespace

std::unique_ptr<Part> open_ogg(const Slice& file) {
  return decode_packets([=] { return std::make_unique<OggDemuxer>(file); });
}

}  // namespace spectrail::audio
