#include "server/audio/decode/decoder.h"

#include <algorithm>

#include "server/audio/decode/format_adapter.h"
#include "server/audio/decode/part.h"
#include "server/audio/decode/signatures.h"

namespace spectrail::audio {
namespace {

constexpr int64_t kMarkupBytes = 64;

// An error page, as a rule.
bool is_markup(std::string_view head) {
  const size_t first = head.find_first_not_of(" \t\r\n\xEF\xBB\xBF");
  return first != std::string::npos && (head[first] == '<' || head[first] == '{') &&
         std::ranges::all_of(head.substr(first, head.find('\0', first + 8) - first),
                             [](char c) { return (c >= ' ' && c <= '~') || (c >= 9 && c <= 13); });
}

// A file's parts, one after another.
class FileDecoder final : public Decoder {
 public:
  explicit FileDecoder(const Spool& file)
      : file_(file),
        starts_{{skip_tags(file, 0), 0}},
        part_(open_part(file_.from(starts_[0].offset))),
        format_(validated(part_->format())),
        codec_(part_->codec()),
        promised_count_(part_->promised_count()),
        adapter_(format_) {}

  Format format() const override { return format_; }
  std::string codec() const override { return codec_; }
  int64_t promised_count() const override { return promised_count_; }
  DamageLog damage() const override { return damage_; }

  void read(int64_t count, std::vector<float>& samples) override {
    samples.clear();
    while (samples.empty() && part_) {
      part_->read(count_in(part_->format(), count), samples);
      const bool has_ended = samples.empty();
      take_damage();
      if (!has_ended) note_change(part_->format());
      adapter_.adapt(part_->format(), samples);
      position_ += std::ssize(samples) / format_.channel_count;
      if (has_ended) open_next_part();
    }
  }

  std::optional<PackedSamples> read_packed(int64_t count) override {
    if (!part_ || part_->format() != format_ || adapter_.latest() != format_) return std::nullopt;
    std::optional<PackedSamples> samples = part_->read_packed(count);
    if (samples) position_ += samples->value_count / format_.channel_count;
    return samples;
  }

  int64_t seek(int64_t sample) override {
    const size_t index =
        std::ranges::upper_bound(starts_, sample, {}, &Start::sample) - starts_.begin() - 1;
    if (index != index_ || (sample < position_ && !part_can_skip())) enter(index);
    if (part_can_skip()) {
      position_ = starts_[index].sample + part_->seek(sample - starts_[index].sample);
      take_damage();
    }
    return position_;
  }

  bool can_skip() override {
    can_skip_ = can_skip_ && (!part_ || part_can_skip());
    return can_skip_;
  }

 private:
  struct Start {
    int64_t offset;
    int64_t sample;
  };

  bool part_can_skip() { return part_ && part_->format() == format_ && part_->can_skip(); }

  // So that neither they nor what is made of them take much more room than `count` of the file's.
  int64_t count_in(Format other, int64_t count) const {
    const double share =
        std::min(static_cast<double>(other.sample_rate_hz) / format_.sample_rate_hz,
                 static_cast<double>(format_.channel_count) / other.channel_count);
    return std::max<int64_t>(1, std::llround(static_cast<double>(count) * share));
  }

  void take_damage() {
    damage_.add(part_->take_damage(), starts_[index_].sample,
                static_cast<double>(format_.sample_rate_hz) / part_->format().sample_rate_hz);
  }

  void note_change(Format now) {
    if (now == adapter_.latest() || now == format_) return;
    damage_.add(position_, Damage{"the format changes",
                                  fmt::format("{} Hz in {} channel(s) became the first {} Hz in {}",
                                              now.sample_rate_hz, now.channel_count,
                                              format_.sample_rate_hz, format_.channel_count),
                                  Damage::kAllThatFollow});
  }

  void enter(size_t index) {
    part_.reset();
    part_ = open_part(file_.from(starts_[index].offset));
    index_ = index;
    position_ = starts_[index].sample;
    adapter_ = FormatAdapter(format_);
  }

  void open_next_part() {
    const Slice rest = file_.from(starts_[index_].offset);
    const int64_t size = std::max<int64_t>(1, part_->size_bytes());
    part_.reset();
    const std::optional<int64_t> next = size < rest.size() ? find_part(rest, size) : std::nullopt;
    if (!next) return;
    if (index_ + 1 == starts_.size())
      starts_.push_back({starts_[index_].offset + *next, position_});
    try {
      enter(index_ + 1);
    } catch (const Error& error) {
      if (error.fault() != Fault::kInvalidArgument) throw;
      starts_.pop_back();
      // What only looks like an MPEG frame may well be a trailer.
      if (!has_signature(bytes_at(rest, *next, kSignatureBytes))) return;
      damage_.add(position_, Damage{kIsDamagedOrCut,
                                    fmt::format("its last {} bytes were left out: {}",
                                                rest.size() - *next, error.what()),
                                    Damage::kAllThatFollow});
    }
  }

  std::optional<int64_t> find_part(const Slice& rest, int64_t from) {
    from = skip_tags(rest, from);
    const std::string head = bytes_at(rest, from, kSignatureBytes);
    if (has_signature(head) || starts_with_mpeg_audio(head)) return from;
    const std::optional<int64_t> header = find_next_header(rest, from);
    if (header) {
      Damage junk = junk_bytes(*header - from);
      junk.sample_count = Damage::kAllThatFollow;
      damage_.add(position_, junk);
    }
    return header;
  }

  Slice file_;
  std::vector<Start> starts_;   // of the parts that have been found
  size_t index_ = 0;            // into those
  std::unique_ptr<Part> part_;  // null at the end
  Format format_;
  std::string codec_;
  int64_t promised_count_;
  FormatAdapter adapter_;
  int64_t position_ = 0;
  bool can_skip_ = true;
  DamageLog damage_;
};

}  // namespace

std::unique_ptr<Decoder> open_decoder(const Spool& file) {
  require(file.size() > 0, "empty file");
  require(!is_markup(bytes_at(file, 0, kMarkupBytes)), "not audio but text, such as a web page");
  return std::make_unique<FileDecoder>(file);
}

}  // namespace spectrail::audio
