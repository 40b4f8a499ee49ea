// libFLAC reads the header, and decodes whatever a FrameRun does not.
#include <FLAC/stream_decoder.h>

#include <cmath>
#include <exception>
#include <new>
#include <utility>

#include "server/audio/decode/flac/frame_index.h"
#include "server/audio/decode/flac/frame_run.h"
#include "server/audio/decode/part.h"
#include "server/audio/decode/signatures.h"
#include "server/audio/decode/spool_cursor.h"

namespace spectrail::audio {
namespace {

class FlacDecoder final : public Part {
 public:
  explicit FlacDecoder(const Slice& file) : cursor_(file) {
    if (!flac_ || FLAC__stream_decoder_init_stream(
                      flac_.get(), on_read, on_seek, on_tell, on_length, on_eof, on_frame,
                      on_metadata, on_error, this) != FLAC__STREAM_DECODER_INIT_STATUS_OK) {
      throw std::bad_alloc();
    }
    FLAC__stream_decoder_process_until_end_of_metadata(flac_.get());
    cursor_.rethrow();
    if (stream_.format.channel_count == 0 || stream_.format.sample_rate_hz == 0)
      throw Unsupported("not audio: the FLAC header is incomplete");
    if (FLAC__stream_decoder_get_state(flac_.get()) != FLAC__STREAM_DECODER_SEARCH_FOR_FRAME_SYNC)
      return;
    note_frames_end();
    first_ = flac::frame_at(file, stream_, frames_end_);
    if (first_) {
      go_to(*first_);
    } else {
      hand_over_to_libflac();
    }
  }

  Format format() const override { return stream_.format; }
  std::string codec() const override { return "flac"; }
  int64_t promised_count() const override { return promised_count_; }
  int64_t size_bytes() const override { return frames_end_; }

  void read(int64_t count, std::vector<float>& samples) override {
    const int64_t channels = stream_.format.channel_count;
    if (run_) {
      run_->read(count, samples);
      placed_count_ += std::ssize(samples) / channels;
      if (std::ssize(samples) >= count * channels) return;
      frames_end_ = run_->end_offset();
      if (frames_end_ < cursor_.size()) hand_over_to_libflac();
    } else {
      samples.clear();
    }
    while (!run_ && std::ssize(samples) < count * channels) {
      if (silence_count_ > 0) {
        const int64_t some = std::min(silence_count_, count);
        samples.resize(samples.size() + some * channels);
        silence_count_ -= some;
      } else if (!decoded_.empty()) {
        samples.insert(samples.end(), decoded_.begin(), decoded_.end());
        decoded_.clear();
      } else if (!decode_frame()) {
        break;
      }
    }
    if (samples.empty()) note_the_end();
  }

  std::optional<PackedSamples> read_packed(int64_t count) override {
    std::optional<PackedSamples> frames = run_ ? run_->read_packed(count) : std::nullopt;
    if (frames) placed_count_ += frames->value_count / stream_.format.channel_count;
    return frames;
  }

  bool can_skip() override {
    if (!index_ && first_) index_.emplace(cursor_.file(), stream_, *first_);
    return index_ && index_->is_in_order() &&
           (promised_count_ == 0 || index_->last().sample - first_sample() < promised_count_);
  }

  int64_t seek(int64_t sample) override {
    // A run has decoded that far ahead anyway.
    const int64_t near_count = int64_t{flac::kRowCount} * stream_.max_block_size;
    if (index_ && (sample < position() || sample - position() > near_count)) {
      const flac::FramePlace place = index_->find(first_sample() + sample);
      if (sample < position() || place.sample - first_sample() > position()) go_to(place);
    }
    return position();
  }

 private:
  // A file that was cut out of another keeps its frames' numbers.
  int64_t first_sample() const { return first_ ? first_->sample : 0; }

  int64_t position() const {
    return placed_count_ - silence_count_ - std::ssize(decoded_) / stream_.format.channel_count;
  }

  void go_to(flac::FramePlace place) {
    frames_end_ = place.offset;
    origin_ = first_sample();
    placed_count_ = place.sample - origin_;
    silence_count_ = 0;
    decoded_.clear();
    if (flac::FrameRun::can_decode(stream_)) {
      run_.emplace(cursor_.file(), place.offset, stream_);
    } else {
      hand_over_to_libflac();
    }
  }

  void hand_over_to_libflac() {
    run_.reset();
    // It would take a second file's header for damage.
    if (frames_end_ < searched_from_) {
      const std::optional<int64_t> next =
          find_next_header(cursor_.file().until(searched_from_ + kSignatureBytes), frames_end_);
      cursor_.end_at(next.value_or(cursor_.size()));
      searched_from_ = frames_end_;
    }
    cursor_.seek(frames_end_, SEEK_SET);
    if (FLAC__stream_decoder_flush(flac_.get()) == 0) throw std::bad_alloc();
    lost_sync_ = false;
  }

  bool decode_frame() {
    const bool goes_on =
        FLAC__stream_decoder_get_state(flac_.get()) < FLAC__STREAM_DECODER_END_OF_STREAM &&
        FLAC__stream_decoder_process_single(flac_.get()) != 0;
    cursor_.rethrow();
    if (failure_) std::rethrow_exception(failure_);
    return goes_on || !decoded_.empty();
  }

  void note_frames_end() {
    FLAC__uint64 offset = 0;
    if (FLAC__stream_decoder_get_decode_position(flac_.get(), &offset) != 0)
      frames_end_ = static_cast<int64_t>(offset);
  }

  void note_the_end() {
    std::optional<Damage> cut = cut_short(placed_count_, promised_count_);
    // Where the header has no length, a frame that begins and never ends still tells.
    const std::string next = bytes_at(cursor_.file(), frames_end_, 4);
    if (!cut && next[0] == '\xFF' && !starts_with_mpeg_audio(next))
      cut = {kIsCutShort, "it ends inside a frame", Damage::kAllThatFollow};
    note(placed_count_, cut);
  }

  static FlacDecoder& self(void* user) { return *static_cast<FlacDecoder*>(user); }

  static FLAC__StreamDecoderReadStatus on_read(const FLAC__StreamDecoder* /*flac*/, FLAC__byte* out,
                                               size_t* count, void* user) {
    *count = self(user).cursor_.read(out, static_cast<int64_t>(*count));
    return *count > 0 ? FLAC__STREAM_DECODER_READ_STATUS_CONTINUE
                      : FLAC__STREAM_DECODER_READ_STATUS_END_OF_STREAM;
  }

  static FLAC__StreamDecoderTellStatus on_tell(const FLAC__StreamDecoder* /*flac*/,
                                               FLAC__uint64* position, void* user) {
    *position = self(user).cursor_.position();
    return FLAC__STREAM_DECODER_TELL_STATUS_OK;
  }

  // After a damaged frame, it goes back to look for the next.
  static FLAC__StreamDecoderSeekStatus on_seek(const FLAC__StreamDecoder* /*flac*/,
                                               FLAC__uint64 position, void* user) {
    return self(user).cursor_.seek(static_cast<int64_t>(position), SEEK_SET) < 0
               ? FLAC__STREAM_DECODER_SEEK_STATUS_ERROR
               : FLAC__STREAM_DECODER_SEEK_STATUS_OK;
  }

  static FLAC__StreamDecoderLengthStatus on_length(const FLAC__StreamDecoder* /*flac*/,
                                                   FLAC__uint64* length, void* user) {
    *length = self(user).cursor_.size();
    return FLAC__STREAM_DECODER_LENGTH_STATUS_OK;
  }

  static FLAC__bool on_eof(const FLAC__StreamDecoder* /*flac*/, void* user) {
    return self(user).cursor_.position() >= self(user).cursor_.size() ? 1 : 0;
  }

  static void on_metadata(const FLAC__StreamDecoder* /*flac*/, const FLAC__StreamMetadata* block,
                          void* user) {
    const FLAC__StreamMetadata_StreamInfo& info = block->data.stream_info;
    self(user).stream_ = {{static_cast<int>(info.sample_rate), static_cast<int>(info.channels)},
                          static_cast<int>(info.bits_per_sample),
                          static_cast<int>(info.max_blocksize)};
    self(user).promised_count_ = static_cast<int64_t>(info.total_samples);
  }

  // Bytes that are no frame, such as a trailing tag, count as damage only if a frame follows them.
  static void on_error(const FLAC__StreamDecoder* /*flac*/, FLAC__StreamDecoderErrorStatus /*why*/,
                       void* user) {
    self(user).lost_sync_ = true;
  }

  static FLAC__StreamDecoderWriteStatus on_frame(const FLAC__StreamDecoder* /*flac*/,
                                                 const FLAC__Frame* frame,
                                                 const FLAC__int32* const* planes, void* user) {
    try {
      self(user).take(frame->header, planes);
    } catch (...) {
      self(user).failure_ = std::current_exception();  // an exception must not cross libFLAC
      return FLAC__STREAM_DECODER_WRITE_STATUS_ABORT;
    }
    return FLAC__STREAM_DECODER_WRITE_STATUS_CONTINUE;
  }

  void take(const FLAC__FrameHeader& header, const FLAC__int32* const* planes) {
    const Format format{static_cast<int>(header.sample_rate), static_cast<int>(header.channels)};
    require(format == stream_.format, "the FLAC stream changes its rate or channels at sample {}",
            placed_count_);
    fill_up_to(static_cast<int64_t>(header.number.sample_number) - origin_);

    const size_t channels = header.channels;
    const size_t count = header.blocksize;
    decoded_.resize(count * channels);
    const float scale = std::ldexp(1.0F, 1 - static_cast<int>(header.bits_per_sample));
    for (size_t c = 0; c < channels; ++c) {
      for (size_t n = 0; n < count; ++n)
        decoded_[n * channels + c] = scale * static_cast<float>(planes[c][n]);
    }
    placed_count_ += header.blocksize;
    note_frames_end();
  }

  // Silence stands for missing frames, so that later ones keep the time that their numbers tell.
  void fill_up_to(int64_t sample) {
    constexpr int64_t kMaxUnpromisedGapS = 600;
    const int64_t first = position();
    const int64_t gap_count = sample - placed_count_;
    const bool is_credible = promised_count_ > 0
                                 ? sample <= promised_count_
                                 : gap_count <= kMaxUnpromisedGapS * stream_.format.sample_rate_hz;
    const int64_t filled_count = gap_count > 0 && is_credible ? gap_count : 0;
    origin_ += gap_count - filled_count;
    placed_count_ += filled_count;
    // Frames that came just before this one are libFLAC's own filling.
    silence_count_ = placed_count_ - first;
    if (!std::exchange(lost_sync_, false) && silence_count_ == 0 && gap_count <= 0) return;
    const bool keeps_time = gap_count == filled_count;
    note(first, Damage{kIsDamaged, "", keeps_time ? silence_count_ + 1 : Damage::kAllThatFollow});
  }

  SpoolCursor cursor_;
  std::unique_ptr<FLAC__StreamDecoder, decltype(&FLAC__stream_decoder_delete)> flac_{
      FLAC__stream_decoder_new(), FLAC__stream_decoder_delete};
  flac::StreamInfo stream_;
  int64_t promised_count_ = 0;
  std::optional<flac::FramePlace> first_;
  std::optional<flac::FrameIndex> index_;
  std::optional<flac::FrameRun> run_;
  int64_t frames_end_ = 0;                  // in bytes
  int64_t searched_from_ = kLargestNumber;  // for a second file
  int64_t origin_ = 0;                      // what the frames' numbers call our sample 0
  int64_t placed_count_ = 0;
  // The last of those, from libFLAC, wait to be read.
  int64_t silence_count_ = 0;
  std::vector<float> decoded_;
  bool lost_sync_ = false;
  std::exception_ptr failure_;
};

}  // namespace

std::unique_ptr<Part> open_flac(const Slice& file) {
  return std::make_unique<FlacDecoder>(file);
}

}  // namespace spectrail::audio
