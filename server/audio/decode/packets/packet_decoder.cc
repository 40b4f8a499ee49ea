// To seek, it counts the packets on the way without decoding them, and notes places to return to.
// So it never relies on a container's index or timestamps to say where it is.
#include <algorithm>
#include <deque>
#include <utility>

#include "server/audio/decode/packets/demuxer.h"
#include "server/audio/decode/packets/timeline.h"

namespace spectrail::audio {
namespace {

constexpr int64_t kPacketsBetweenSeekPoints = 256;
constexpr int64_t kMaxBadFirstPackets = 1000;

class PacketDecoder final : public Part {
 public:
  explicit PacketDecoder(OpenDemuxer open_demuxer)
      : open_demuxer_(std::move(open_demuxer)),
        demuxer_(open_demuxer_()),
        track_(demuxer_->track()),
        codec_(demuxer_->make_codec()),
        timeline_(track_.max_gap_s) {
    // Only the samples tell the format for certain.
    while (decoded_.empty() && !has_ended_ && failure_count_ < kMaxBadFirstPackets)
      decode(demuxer_->next());
    format_ = codec_->format();
    if (failure_count_ > 0 && failure_count_ == packet_count_)
      throw Unsupported("not audio: none of its first packets can be decoded");
  }

  Format format() const override { return format_; }
  std::string codec() const override { return codec_->name(); }
  int64_t size_bytes() const override { return demuxer_->size_bytes(); }
  bool can_skip() override { return track_.lead_in.has_value(); }

  void read(int64_t count, std::vector<float>& samples) override {
    samples.clear();
    while (std::ssize(samples) < count * format_.channel_count) {
      if (silence_count_ == 0 && decoded_.empty()) {
        if (has_ended_) break;
        decode(demuxer_->next());
      } else if (codec_->format() != format_) {
        require(!can_skip(), "the stream changes its rate or channels at sample {}", position());
        if (!samples.empty()) break;
        format_ = codec_->format();
      } else if (silence_count_ > 0) {
        const int64_t some = std::min(silence_count_, count);
        samples.resize(samples.size() + some * format_.channel_count);
        silence_count_ -= some;
      } else {
        samples.insert(samples.end(), decoded_.begin(), decoded_.end());
        decoded_.clear();
      }
    }
  }

  int64_t seek(int64_t sample) override {
    if (sample < position() || sample >= timeline_.position()) {
      silence_count_ = 0;
      decoded_.clear();
      return_to_a_point_before(sample);
      skip_packets_before(sample);
    }
    silence_count_ -= std::min(silence_count_, sample - position());
    return position();
  }

 private:
  // The state after a packet.
  struct SeekPoint {
    Location location;
    int64_t packet_count;
    Timeline timeline;
  };

  int64_t position() const {
    return timeline_.position() - silence_count_ - std::ssize(decoded_) / format_.channel_count;
  }

  int64_t longest_lead_in() const {
    const LeadIn lead_in = track_.lead_in.value_or(LeadIn());
    return lead_in.packet_count + lead_in.reservoir_bytes;
  }

  Codec::Outcome run_codec(const Packet& packet) {
    Codec::Outcome outcome = codec_->decode(packet.data.get(), decoded_);
    // What it keeps of earlier packets would reach further back than a lead-in.
    if (outcome.has_failed && can_skip()) codec_->reset();
    return outcome;
  }

  void decode(const Packet& packet) {
    const Codec::Outcome outcome = run_codec(packet);
    failure_count_ += outcome.has_failed ? 1 : 0;
    const int64_t channels = std::max(1, codec_->format().channel_count);
    if (packet.sample_count && (can_skip() || outcome.has_failed))
      decoded_.resize(*packet.sample_count * channels);
    const Timeline::Placement placement = place(packet, std::ssize(decoded_) / channels);
    silence_count_ = placement.silence_count;
    decoded_.resize((placement.skip_count + placement.kept_count) * channels);
    decoded_.erase(decoded_.begin(), decoded_.begin() + placement.skip_count * channels);
    const bool loses_time = outcome.has_failed && !packet.sample_count;
    if (loses_time) timeline_.expect_loss();
    if (!outcome.complaint) return;
    note(timeline_.position() - placement.kept_count,
         Damage{kIsDamagedOrCut, *outcome.complaint,
                loses_time && track_.max_gap_s == 0 ? Damage::kAllThatFollow
                                                    : std::max<int64_t>(1, placement.kept_count)});
  }

  Timeline::Placement place(const Packet& packet, int64_t sample_count) {
    const int64_t first = timeline_.position();
    Timeline::Placement placement =
        timeline_.place(packet, sample_count, std::max(1, codec_->format().sample_rate_hz));
    has_ended_ = !packet.data;
    packet_count_ += has_ended_ ? 0 : 1;
    note(first, placement.gap);
    if (std::optional<Damage> damage = packet.damage) {
      // Without timestamps, nothing tells how much sound is lost.
      if (track_.max_gap_s == 0 || has_ended_) damage->sample_count = Damage::kAllThatFollow;
      note(first, damage);
    }
    const int64_t last_count = seek_points_.empty() ? 0 : seek_points_.back().packet_count;
    if (packet.location && can_skip() && packet_count_ >= last_count + kPacketsBetweenSeekPoints)
      seek_points_.push_back({*packet.location, packet_count_, timeline_});
    return placement;
  }

  // Far enough before it for any lead-in, unless going on from here is as good.
  void return_to_a_point_before(int64_t sample) {
    auto end = std::ranges::upper_bound(
        seek_points_, sample, {}, [](const SeekPoint& point) { return point.timeline.position(); });
    if (end != seek_points_.begin()) {
      end = std::ranges::upper_bound(seek_points_, end[-1].packet_count - longest_lead_in(), {},
                                     &SeekPoint::packet_count);
    }
    const SeekPoint* const point = end != seek_points_.begin() ? &end[-1] : nullptr;
    if (sample >= timeline_.position() &&
        (point == nullptr || point->packet_count <= packet_count_))
      return;
    codec_->reset();
    has_ended_ = false;
    if (point != nullptr && demuxer_->resume_after(point->location)) {
      packet_count_ = point->packet_count;
      timeline_ = point->timeline;
    } else {
      demuxer_.reset();
      demuxer_ = open_demuxer_();
      packet_count_ = 0;
      timeline_ = Timeline(track_.max_gap_s);
    }
  }

  // Then it decodes the packet that holds the sample, or the end.
  void skip_packets_before(int64_t sample) {
    std::deque<Packet> skipped;
    while (!has_ended_) {
      Packet packet = demuxer_->next();
      const int64_t count = packet.sample_count.value_or(0);
      Timeline trial = timeline_;
      trial.place(packet, count, format_.sample_rate_hz);
      if (!packet.data || trial.position() > sample) {
        lead_in_with(skipped);
        decode(packet);
        return;
      }
      place(packet, count);
      skipped.push_back(std::move(packet));
      if (std::ssize(skipped) > longest_lead_in() + 1) skipped.pop_front();
    }
  }

  // If it takes them all, the codec goes on from the state that it has.
  void lead_in_with(const std::deque<Packet>& skipped) {
    const LeadIn lead_in = track_.lead_in.value_or(LeadIn());
    auto first = skipped.end() - std::min(lead_in.packet_count, std::ssize(skipped));
    for (int64_t bytes = 0; bytes < lead_in.reservoir_bytes && first != skipped.begin();)
      bytes += std::max<int64_t>(1, (--first)->data->size - lead_in.header_bytes);
    if (first != skipped.begin()) codec_->reset();
    for (; first != skipped.end(); ++first) run_codec(*first);
  }

  OpenDemuxer open_demuxer_;
  std::unique_ptr<Demuxer> demuxer_;
  Track track_;
  std::unique_ptr<Codec> codec_;
  Format format_;
  Timeline timeline_;
  std::vector<SeekPoint> seek_points_;
  int64_t packet_count_ = 0;
  int64_t failure_count_ = 0;
  bool has_ended_ = false;
  // These are placed, and wait to be read.
  int64_t silence_count_ = 0;
  std::vector<float> decoded_;
};

}  // namespace

std::unique_ptr<Part> decode_packets(OpenDemuxer open_demuxer) {
  return std::make_unique<PacketDecoder>(std::move(open_demuxer));
}

}  // namespace spectrail::audio
