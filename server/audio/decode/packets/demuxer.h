// A container's packets, and the decoder that drives a codec with them.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>

#include "server/audio/decode/packets/codec.h"
#include "server/audio/decode/part.h"

namespace spectrail::audio {

// What a demuxer needs to find a packet again.
struct Location {
  int64_t offset = 0;
  int64_t number = 0;  // in the demuxer's own terms
};

struct Packet {
  PacketPtr data;  // null at the end
  std::optional<double> time_s;
  // Where the bytes tell it without being decoded. The caller then does the trimming.
  std::optional<int64_t> sample_count;
  int64_t skip_count = 0;     // from this packet's first sample on
  int64_t discard_count = 0;  // at its end
  std::optional<Location> location;
  std::optional<Damage> damage;  // in or before it
};

// The earlier packets that a packet's samples depend on.
struct LeadIn {
  int64_t packet_count = 0;
  // And before those, as many as hold this much besides their headers.
  int64_t reservoir_bytes = 0;
  int64_t header_bytes = 0;
};

struct Track {
  // Unset if a packet's samples depend on all that came before it.
  std::optional<LeadIn> lead_in;
  // The longest jump in the timestamps that is taken as silence. 0 if there are no timestamps.
  double max_gap_s = 0;
};

inline constexpr double kUsualMaxGapS = 600;

// Gives the first audio stream.
class Demuxer {
 public:
  Demuxer() = default;
  Demuxer(const Demuxer&) = delete;
  Demuxer& operator=(const Demuxer&) = delete;
  virtual ~Demuxer() = default;

  virtual Track track() const = 0;
  virtual std::unique_ptr<Codec> make_codec() const = 0;

  virtual Packet next() = 0;
  // So that next() gives the packet after that one. After false, it must be opened anew.
  virtual bool resume_after(const Location& location) = 0;

  // Once it has ended.
  virtual int64_t size_bytes() const = 0;
};

using OpenDemuxer = std::function<std::unique_ptr<Demuxer>()>;
using OpenDemuxerOf = std::function<std::unique_ptr<Demuxer>(const Slice& file)>;

// Null unless it is an MP4 with thousands of packets of AAC.
std::unique_ptr<Demuxer> open_long_mp4(const Slice& file, const OpenDemuxerOf& open_head);

std::unique_ptr<Part> decode_packets(OpenDemuxer open_demuxer);

}  // namespace spectrail::audio
