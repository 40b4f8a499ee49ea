// Hours of AAC in flat memory. libavformat is shown only the first packets, for which it knows the
// codec's parameters and the many ways to mark an encoder's delay. The rest come from the tables.
#include <algorithm>
#include <stdexcept>
#include <utility>

#include "server/audio/decode/packets/demuxer.h"
#include "server/audio/decode/packets/mp4_tables.h"

namespace spectrail::audio {
namespace {

constexpr int64_t kLeastLongCount = 4096;
constexpr int64_t kMaxAacPacketBytes = 1 << 20;

class PatchedFile final : public Spool {
 public:
  PatchedFile(Slice file, std::vector<Mp4Tables::Patch> patches)
      : file_(std::move(file)), patches_(std::move(patches)) {}

  void append(std::span<const std::byte> /*bytes*/) override {
    throw std::logic_error("an input is only read");
  }
  void read(int64_t offset, std::span<std::byte> bytes) const override {
    file_.read(offset, bytes);
    for (const auto& [start, patch] : patches_) {
      const int64_t end = std::min(start + std::ssize(patch), offset + std::ssize(bytes));
      for (int64_t at = std::max(start, offset); at < end; ++at)
        bytes[at - offset] = static_cast<std::byte>(patch[at - start]);
    }
  }
  int64_t size() const override { return file_.size(); }

 private:
  Slice file_;
  std::vector<Mp4Tables::Patch> patches_;
};

class LongMp4Demuxer final : public Demuxer {
 public:
  LongMp4Demuxer(const Slice& file, Mp4Tables tables, const OpenDemuxerOf& open_head)
      : file_(file),
        tables_(std::move(tables)),
        patched_(file, tables_.patches()),
        head_(open_head(Slice(patched_))) {}

  Track track() const override { return {std::nullopt, kUsualMaxGapS}; }
  std::unique_ptr<Codec> make_codec() const override { return head_->make_codec(); }
  bool resume_after(const Location& /*location*/) override { return false; }
  int64_t size_bytes() const override { return file_.size(); }

  Packet next() override {
    if (!is_in_head_) return next_from_tables();
    Packet packet = head_->next();
    is_in_head_ = packet.data != nullptr;
    if (!is_in_head_) return packet.damage ? std::move(packet) : next_from_tables();
    // An edit may have made it leave some out.
    std::optional<Mp4Tables::Entry> entry = tables_.next();
    while (entry && entry->offset != packet.data->pos) entry = tables_.next();
    if (!entry) reject("its tables of packets are damaged");
    if (packet.time_s) shift_s_ = *packet.time_s - entry->time_s;
    return packet;
  }

 private:
  Packet next_from_tables() {
    Packet packet;
    while (const std::optional<Mp4Tables::Entry> entry = tables_.next()) {
      if (entry->byte_count > kMaxAacPacketBytes) {
        packet.damage = {kIsDamaged, "a packet is no sound"};
      } else if (entry->offset + entry->byte_count > file_.size()) {
        packet.damage = {kIsCutShort, "its tables name packets beyond its end"};
      } else if (entry->byte_count > 0) {
        packet.data = make_packet(buffer_.view(entry->offset, entry->byte_count));
        packet.time_s = entry->time_s + shift_s_;
        break;
      }
    }
    return packet;
  }

  Slice file_;
  Mp4Tables tables_;
  PatchedFile patched_;
  std::unique_ptr<Demuxer> head_;
  bool is_in_head_ = true;
  double shift_s_ = 0;
  BufferedFile buffer_{file_};
};

}  // namespace

std::unique_ptr<Demuxer> open_long_mp4(const Slice& file, const OpenDemuxerOf& open_head) {
  std::optional<Mp4Tables> tables = Mp4Tables::find(file, kLeastLongCount);
  if (!tables) return nullptr;
  return std::make_unique<LongMp4Demuxer>(file, std::move(*tables), open_head);
}

}  // namespace spectrail::audio
