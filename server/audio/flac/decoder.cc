// libFLAC reads the header, seeks, and decodes whatever a FrameRun does not.
#include <FLAC/stream_decoder.h>

#include <cmath>
#include <exception>
#include <new>
#include <utility>

#include "kernels/support/error.h"
#include "server/audio/codecs.h"
#include "server/audio/containers.h"
#include "server/audio/flac/frame_run.h"
#include "server/audio/spool_cursor.h"

namespace spectrail::audio {
namespace {

class FlacDecoder final : public Decoder {
 public:
  explicit FlacDecoder(const Spool& file) : file_(&file), cursor_(file) {
    if (!flac_ || FLAC__stream_decoder_init_stream(
                      flac_.get(), on_read, on_seek, on_tell, on_length, on_eof, on_frame,
                      on_metadata, on_error, this) != FLAC__STREAM_DECODER_INIT_STATUS_OK) {
      throw std::bad_alloc();
    }
    FLAC__stream_decoder_process_until_end_of_metadata(flac_.get());
    cursor_.rethrow();
    require(stream_.format.channel_count > 0 && stream_.format.sample_rate_hz > 0,
            "not audio: the FLAC header is incomplete");
    is_at_start_ =
        FLAC__stream_decoder_get_decode_position(flac_.get(), &frames_end_) != 0 &&
        FLAC__stream_decoder_get_state(flac_.get()) == FLAC__STREAM_DECODER_SEARCH_FOR_FRAME_SYNC &&
        std::cmp_less(frames_end_, file.size());
  }

  Format format() const override { return stream_.format; }

  int64_t promised_count() const override { return promised_count_; }

  void read(int64_t count, std::vector<float>& samples) override {
    samples_ = &samples;
    if (std::exchange(is_at_start_, false) && flac::FrameRun::can_decode(stream_))
      run_.emplace(*file_, static_cast<int64_t>(frames_end_), stream_);
    if (run_) {
      read_from(*run_, count, samples);
    } else {
      samples.assign(sought_.begin(), sought_.end());
      sought_.clear();
    }
    while (!run_ && std::ssize(samples) < count * stream_.format.channel_count &&
           FLAC__stream_decoder_get_state(flac_.get()) < FLAC__STREAM_DECODER_END_OF_STREAM &&
           FLAC__stream_decoder_process_single(flac_.get()) != 0) {
    }
    has_ended_ = samples.empty();
    cursor_.rethrow();
    if (out_of_memory_) std::rethrow_exception(out_of_memory_);
    require(!format_changed_, "the FLAC stream changes its rate or channels at sample {}",
            decoded_count_);
  }

  bool seek(int64_t sample) override {
    is_at_start_ = false;
    samples_ = &sought_;
    decoded_count_ = sample;
    const bool arrived = FLAC__stream_decoder_seek_absolute(flac_.get(), sample) != 0;
    // The search itself lands inside frames.
    lost_sync_ = false;
    damaged_at_.reset();
    return arrived;
  }

  std::optional<std::string> warning() const override {
    if (damaged_at_) return fmt::format("the file is damaged near sample {}", *damaged_at_);
    if (!has_ended_) return std::nullopt;
    if (auto cut_short = cut_short_warning(decoded_count_, promised_count_)) return cut_short;
    // Where the header has no length, a frame that begins and never ends still tells.
    if (bytes_at(*file_, static_cast<int64_t>(frames_end_), 1) != "\xFF") return std::nullopt;
    return fmt::format("the file is cut short after sample {}", decoded_count_);
  }

 private:
  void read_from(flac::FrameRun& run, int64_t count, std::vector<float>& samples) {
    run.read(count, samples);
    decoded_count_ += std::ssize(samples) / stream_.format.channel_count;
    if (std::ssize(samples) >= count * stream_.format.channel_count) return;
    frames_end_ = run.end_offset();
    if (run.end_offset() == file_->size()) return;
    // libFLAC fills in for damaged frames only if it has seen the one before them.
    if (const std::optional<int64_t> offset = run.last_offset()) {
      cursor_.seek(*offset, SEEK_SET);
      if (FLAC__stream_decoder_flush(flac_.get()) == 0) throw std::bad_alloc();
      is_repeating_ = true;
      FLAC__stream_decoder_process_single(flac_.get());
      is_repeating_ = false;
    }
    run_.reset();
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
    return self(user).append(frame->header, planes) ? FLAC__STREAM_DECODER_WRITE_STATUS_CONTINUE
                                                    : FLAC__STREAM_DECODER_WRITE_STATUS_ABORT;
  }

  bool append(const FLAC__FrameHeader& header, const FLAC__int32* const* planes) noexcept {
    if (is_repeating_) return true;
    format_changed_ = Format{static_cast<int>(header.sample_rate),
                             static_cast<int>(header.channels)} != stream_.format;
    if (format_changed_ || samples_ == nullptr) return false;
    if (lost_sync_ && !damaged_at_) damaged_at_ = decoded_count_;

    const size_t channels = header.channels;
    const size_t count = header.blocksize;
    const size_t kept = samples_->size();
    try {
      samples_->resize(kept + count * channels);
    } catch (const std::bad_alloc&) {
      out_of_memory_ = std::current_exception();  // an exception must not cross libFLAC
      return false;
    }
    float* const out = samples_->data() + kept;
    const float scale = std::ldexp(1.0F, 1 - static_cast<int>(header.bits_per_sample));
    for (size_t c = 0; c < channels; ++c) {
      for (size_t n = 0; n < count; ++n)
        out[n * channels + c] = scale * static_cast<float>(planes[c][n]);
    }
    decoded_count_ += header.blocksize;
    FLAC__stream_decoder_get_decode_position(flac_.get(), &frames_end_);
    return true;
  }

  const Spool* file_;
  SpoolCursor cursor_;
  std::unique_ptr<FLAC__StreamDecoder, decltype(&FLAC__stream_decoder_delete)> flac_{
      FLAC__stream_decoder_new(), FLAC__stream_decoder_delete};
  flac::StreamInfo stream_;
  std::optional<flac::FrameRun> run_;
  std::vector<float>* samples_ = nullptr;  // of the read() in progress
  std::vector<float> sought_;              // the rest of the frame that seek() came to
  int64_t promised_count_ = 0;
  int64_t decoded_count_ = 0;
  FLAC__uint64 frames_end_ = 0;  // in bytes
  std::optional<int64_t> damaged_at_;
  bool is_at_start_ = false;
  bool is_repeating_ = false;  // the run's last frame
  bool has_ended_ = false;
  bool lost_sync_ = false;
  bool format_changed_ = false;
  std::exception_ptr out_of_memory_;
};

}  // namespace

std::unique_ptr<Decoder> open_flac(const Spool& file) {
  return std::make_unique<FlacDecoder>(file);
}

}  // namespace spectrail::audio
