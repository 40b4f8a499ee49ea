#include "server/audio/decode/shared_decoder.h"

#include <algorithm>
#include <utility>

#include "kernels/support/error.h"
#include "server/audio/file_spool.h"

namespace spectrail::audio {
namespace {

constexpr int64_t kSharedReadFloats = 1 << 15;

}  // namespace

SharedDecoder::SharedDecoder(const Spool& file, std::unique_ptr<Decoder> decoder,
                             int64_t spool_bytes)
    : file_(&file),
      format_(decoder->format()),
      codec_(decoder->codec()),
      spool_bytes_(spool_bytes),
      decoder_(std::move(decoder)) {
  decoder_->seek(0);
}

void SharedDecoder::read(int64_t first, int64_t count, std::vector<float>& samples) {
  const std::scoped_lock lock(mutex_);
  if (!kept_.empty() && first < kept_.front().first) {
    keeps_all_ = true;
    start_over();
  }
  while (end_ <= first && !has_ended_) decode_more();
  if (end_ <= first) {
    samples.clear();
    return;
  }
  const Kept& kept = std::ranges::upper_bound(kept_, first, {}, &Kept::first)[-1];
  const int64_t row_bytes = format_.channel_count * int64_t{sizeof(float)};
  const int64_t offset = (first - kept.first) * row_bytes;
  samples.resize(std::min(count, (kept.samples->size() - offset) / row_bytes) *
                 format_.channel_count);
  kept.samples->read(offset, std::as_writable_bytes(std::span(samples)));
}

DamageLog SharedDecoder::damage() const {
  const std::scoped_lock lock(mutex_);
  DamageLog all = earlier_damage_;
  if (decoder_) all.add(decoder_->damage());
  return all;
}

void SharedDecoder::start_over() {
  if (decoder_) earlier_damage_.add(decoder_->damage());
  decoder_.reset();
  fault_ = nullptr;
  kept_.clear();
  end_ = 0;
  has_ended_ = false;
}

void SharedDecoder::decode_more() {
  if (fault_) std::rethrow_exception(fault_);
  try {
    if (!decoder_) decoder_ = open_decoder(*file_);
    decoder_->read(std::max<int64_t>(1, kSharedReadFloats / format_.channel_count), decoded_);
    has_ended_ = decoded_.empty();
    if (kept_.empty() || kept_.back().samples->size() >= spool_bytes_) {
      if (kept_.size() == 2 && !keeps_all_) kept_.pop_front();
      kept_.push_back({end_, make_file_spool()});
    }
    kept_.back().samples->append(std::as_bytes(std::span(decoded_)));
    end_ += std::ssize(decoded_) / format_.channel_count;
  } catch (const Error& error) {
    // A full disk may pass, but a fault of the file would only be met again.
    if (error.fault() == Fault::kInvalidArgument) {
      fault_ = std::current_exception();
    } else {
      start_over();
    }
    throw;
  } catch (...) {
    start_over();
    throw;
  }
}

}  // namespace spectrail::audio
