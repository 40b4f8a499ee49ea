// Every other container, by libavformat. It sees nothing but the file's bytes.
#include <algorithm>
#include <array>
#include <utility>

#include "server/audio/decode/packets/sample_counts.h"
#include "server/audio/decode/payload.h"
#include "server/audio/decode/spool_cursor.h"

namespace spectrail::audio {
namespace {

constexpr int kAvioBufferBytes = 1 << 15;
constexpr int kMaxProbeBytes = 1 << 20;
constexpr int64_t kMaxBytesBeforeAudio = int64_t{16} << 20;
constexpr int kMaxStreams = 256;
// The budget is for tables, so each packet that is handed on earns back what it has cost.
constexpr int64_t kPacketOverheadBytes = 1024;

int64_t table_budget_bytes(const Spool& file) {
  return std::min((int64_t{32} << 20) + 16 * file.size(), int64_t{1} << 30);
}

struct ContainerTraits {
  std::string_view name;
  double max_gap_s = 0;
  // If its frames lie end to end, a packet is one of them: how they begin, and their largest size.
  std::string_view frame_start;
  int max_frame_bytes = 0;
  bool resumes_after_errors = true;
};

// A broadcast's timestamps begin anew wherever it was spliced.
constexpr std::array kContainers{
    ContainerTraits{"mov,mp4,m4a,3gp,3g2,mj2", kUsualMaxGapS},
    ContainerTraits{"matroska,webm", kUsualMaxGapS},
    ContainerTraits{"asf", kUsualMaxGapS},
    ContainerTraits{"flv", kUsualMaxGapS},
    ContainerTraits{"mpeg", 10},
    ContainerTraits{"mpegts", 10},
    ContainerTraits{"aac", 0, "\xFF", 8191},
    ContainerTraits{"ac3", 0, "\x0B\x77", 3840},
    ContainerTraits{"eac3", 0, "\x0B\x77", 8192},
    ContainerTraits{.name = "wv", .resumes_after_errors = false},
};

ContainerTraits traits_of(const AVInputFormat& format) {
  const auto* const known = std::ranges::find(kContainers, format.name, &ContainerTraits::name);
  return known != kContainers.end() ? *known : ContainerTraits();
}

void free_avio(AVIOContext** io) {
  av_freep(static_cast<void*>(&(*io)->buffer));
  avio_context_free(io);
}

class AvioFile {
 public:
  explicit AvioFile(const Slice& file) : cursor_(file) {
    auto* const buffer = static_cast<uint8_t*>(allocated(av_malloc(kAvioBufferBytes)));
    io_.reset(avio_alloc_context(buffer, kAvioBufferBytes, 0, &cursor_, read, nullptr, seek));
    if (io_) return;
    av_free(buffer);
    throw std::bad_alloc();
  }

  AVIOContext* io() const { return io_.get(); }
  const SpoolCursor& cursor() const { return cursor_; }

 private:
  static int read(void* user, uint8_t* out, int count) {
    const int64_t got = static_cast<SpoolCursor*>(user)->read(out, count);
    return got > 0 ? static_cast<int>(got) : AVERROR_EOF;
  }

  static int64_t seek(void* user, int64_t offset, int whence) {
    SpoolCursor& cursor = *static_cast<SpoolCursor*>(user);
    return whence == AVSEEK_SIZE ? cursor.size() : cursor.seek(offset, whence & ~AVSEEK_FORCE);
  }

  SpoolCursor cursor_;
  LibavPtr<AVIOContext, free_avio> io_;
};

// Null unless the content is clearly of a format that is built in.
const AVInputFormat* probe_format(const Slice& part) {
  const AvioFile file(part);
  int64_t budget_bytes = table_budget_bytes(part);
  const LibavScope scope(budget_bytes);
  const AVInputFormat* format = nullptr;
  const int score = av_probe_input_buffer2(file.io(), &format, "", nullptr, 0, kMaxProbeBytes);
  file.cursor().rethrow();
  return score >= AVPROBE_SCORE_RETRY ? format : nullptr;
}

class LibavDemuxer final : public Demuxer {
 public:
  LibavDemuxer(const Slice& part, const AVInputFormat& format)
      : file_(part),
        payload_(find_payload(part)),
        budget_bytes_(table_budget_bytes(part)),
        container_(traits_of(format)) {
    open(format);
    // Some streams show themselves, or their parameters, only with their first packet.
    first_packet_ = read_packet();
    if (stream_ == nullptr && (context_->ctx_flags & AVFMTCTX_NOHEADER) != 0)
      throw Unsupported("no audio stream was found in it");
    require(stream_ != nullptr, "it has no audio stream");
    // FFmpeg's Opus decoder holds samples back, so only it can trim them.
    counter_ = make_sample_counter(*stream_->codecpar);
    if (counter_ && !counter_->lead_in) counter_.reset();
  }

  Track track() const override {
    return {counter_ ? counter_->lead_in : std::nullopt, container_.max_gap_s};
  }

  std::unique_ptr<Codec> make_codec() const override {
    return make_libav_codec(*stream_->codecpar,
                            counter_ ? Trimming::kByCaller : Trimming::kByCodec);
  }

  Packet next() override {
    Packet packet;
    while ((packet.data = first_packet_ ? std::move(first_packet_) : read_packet())) {
      if (!counter_ || (packet.sample_count = counter_->count(*packet.data))) break;
      damage_ = {kIsDamaged, "a packet is no sound"};
    }
    if (packet.data) describe(packet);
    if (!packet.data && payload_ && !damage_) damage_ = payload_->cut();
    packet.damage = std::exchange(damage_, std::nullopt);
    return packet;
  }

  bool resume_after(const Location& location) override {
    first_packet_.reset();
    has_ended_ = false;
    failed_offset_ = -1;
    last_offset_ = -1;
    {
      const LibavScope scope(budget_bytes_);
      if (av_seek_frame(context_.get(), stream_->index, location.number, AVSEEK_FLAG_BACKWARD) < 0)
        return false;
    }
    Packet packet = next();
    while (packet.data && packet.data->pos < location.offset) packet = next();
    return packet.data && packet.data->pos == location.offset &&
           packet.data->pts == location.number;
  }

  int64_t size_bytes() const override {
    return container_.resumes_after_errors ? file_.cursor().size() : packets_end_;
  }

 private:
  void open(const AVInputFormat& format) {
    AVFormatContext* context = allocated(avformat_alloc_context());
    context->pb = file_.io();
    context->max_streams = kMaxStreams;
    context->io_open = [](auto...) { return AVERROR(EPERM); };
    const LibavScope scope(budget_bytes_);
    const int status = avformat_open_input(&context, "", &format, nullptr);
    context_.reset(context);
    file_.cursor().rethrow();
    scope.check();
    const std::optional<std::string> complaint = scope.complaint(status);
    require(status >= 0, "not audio, or its header is damaged: {}", complaint.value_or(""));
    if (complaint) damage_ = {kIsDamagedOrCut, *complaint};
  }

  void choose_stream() {
    const std::span<AVStream* const> streams(context_->streams, context_->nb_streams);
    const auto audio = std::ranges::find(streams, AVMEDIA_TYPE_AUDIO, [](const AVStream* stream) {
      return stream->codecpar->codec_type;
    });
    if (audio == streams.end()) return;
    stream_ = *audio;
    for (AVStream* const stream : streams) {
      if (stream != stream_) stream->discard = AVDISCARD_ALL;
    }
  }

  // Null at the end.
  PacketPtr read_packet() {
    PacketPtr packet(allocated(av_packet_alloc()));
    if (stream_ == nullptr) choose_stream();
    while (!has_ended_ && (stream_ != nullptr || avio_tell(file_.io()) < kMaxBytesBeforeAudio)) {
      av_packet_unref(packet.get());
      const int status = read_any_packet(*packet);
      budget_bytes_ += int64_t{2} * packet->size + (status >= 0 ? kPacketOverheadBytes : 0);
      if (stream_ == nullptr) choose_stream();
      if (status >= 0 && stream_ != nullptr && packet->stream_index == stream_->index &&
          packet->size > 0)
        return packet;
      // After an error it goes on, for as long as that gets it anywhere.
      const int64_t offset = avio_tell(file_.io());
      has_ended_ = status < 0 && (status == AVERROR_EOF || !container_.resumes_after_errors ||
                                  std::exchange(failed_offset_, offset) >= offset);
    }
    return nullptr;
  }

  int read_any_packet(AVPacket& packet) {
    const LibavScope scope(budget_bytes_);
    const int status = av_read_frame(context_.get(), &packet);
    file_.cursor().rethrow();
    scope.check();
    const bool is_usual = status == AVERROR_EOF || status == AVERROR(EAGAIN);
    const std::optional<std::string> complaint = scope.complaint(is_usual ? 0 : status);
    // Where the header lets us measure the file, a short last packet means nothing.
    const bool is_measured = payload_ && avio_tell(file_.io()) >= file_.cursor().size();
    if (complaint && !damage_ && !is_measured && !stopped_at_another_part(status))
      damage_ = {kIsDamagedOrCut, *complaint};
    return status;
  }

  // As WavPack's demuxer does at a tag, or at a block of another format.
  bool stopped_at_another_part(int status) const {
    return status < 0 && !container_.resumes_after_errors &&
           avio_tell(file_.io()) < file_.cursor().size();
  }

  void describe(Packet& packet) {
    AVPacket& data = *packet.data;
    const bool is_discarded = (data.flags & AV_PKT_FLAG_DISCARD) != 0;
    if (data.pts != AV_NOPTS_VALUE && container_.max_gap_s > 0 && !is_discarded)
      packet.time_s = static_cast<double>(data.pts) * av_q2d(stream_->time_base);
    // Several packets may share one block of Matroska.
    if (std::exchange(last_offset_, data.pos) != data.pos && data.pos >= 0 &&
        data.pts != AV_NOPTS_VALUE)
      packet.location = {data.pos, data.pts};
    if (!container_.frame_start.empty()) look_for_junk(data);
    packets_end_ = data.pos + data.size;
    if (!counter_) return;

    size_t size = 0;
    const uint8_t* const trims = av_packet_get_side_data(&data, AV_PKT_DATA_SKIP_SAMPLES, &size);
    if (size >= 8) {
      packet.skip_count = static_cast<int32_t>(little_endian(view_of(trims, 4)));
      packet.discard_count = little_endian(view_of(trims + 4, 4));
      if (packet.discard_count > packet.sample_count) packet.discard_count = 0;
    }
    if (is_discarded) packet.discard_count = packet.sample_count.value_or(0);
  }

  // The demuxers of bare frames pass over it without a word.
  void look_for_junk(const AVPacket& data) {
    if (damage_ || packets_end_ == 0) return;
    const int64_t expected =
        data.pos > packets_end_ ? skip_tags(file_.cursor().file(), packets_end_) : data.pos;
    if (data.pos > expected) {
      damage_ = junk_bytes(data.pos - expected);
    } else if (data.size > container_.max_frame_bytes ||
               !view_of(data.data, data.size).starts_with(container_.frame_start)) {
      damage_ = {kIsDamaged, "there is junk between its frames"};
    }
  }

  AvioFile file_;
  std::optional<Payload> payload_;
  int64_t budget_bytes_;
  ContainerTraits container_;
  LibavPtr<AVFormatContext, avformat_close_input> context_;
  AVStream* stream_ = nullptr;
  std::optional<SampleCounter> counter_;
  PacketPtr first_packet_;
  int64_t last_offset_ = -1;
  int64_t packets_end_ = 0;
  int64_t failed_offset_ = -1;
  bool has_ended_ = false;
  std::optional<Damage> damage_;
};

}  // namespace

std::unique_ptr<Part> open_with_libav(const Slice& part) {
  const AVInputFormat* const format = probe_format(part);
  if (format == nullptr) throw Unsupported("");
  if (format->name == std::string_view("mp3")) return open_mpeg_audio(part);  // after junk
  // A parser of bare frames would take a tag for the last frame's end.
  const Slice bytes = traits_of(*format).frame_start.empty() ? part : without_end_tags(part);
  return decode_packets([=] {
    const OpenDemuxerOf open = [=](const Slice& file) {
      return std::make_unique<LibavDemuxer>(file, *format);
    };
    std::unique_ptr<Demuxer> long_mp4 = open_long_mp4(bytes, open);
    return long_mp4 ? std::move(long_mp4) : open(bytes);
  });
}

}  // namespace spectrail::audio
