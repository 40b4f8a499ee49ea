#include "client/dataset/jobs/upload.h"

#include <algorithm>
#include <vector>

namespace spectrail::dataset {
namespace {

constexpr int64_t kSendBytes = int64_t{512} << 10;

// Decodes one piece ahead, so that a short segment travels as one message.
class SegmentReader {
 public:
  explicit SegmentReader(audio::StoredSound sound)
      : sound_(std::move(sound)), decoder_(sound_.open()) {
    decode();
  }

  bool fill(std::string& bytes) {
    while (!samples_.empty() && std::ssize(bytes) < kSendBytes) {
      bytes.append(reinterpret_cast<const char*>(samples_.data()), samples_.size() * sizeof(float));
      decode();
    }
    return !samples_.empty();
  }

  const audio::Decoder& decoder() const { return *decoder_; }

 private:
  void decode() {
    constexpr int64_t kFloatsAtOnce = 1 << 15;
    decoder_->read(kFloatsAtOnce / decoder_->format().channel_count, samples_);
  }

  audio::StoredSound sound_;
  std::unique_ptr<audio::Decoder> decoder_;
  std::vector<float> samples_;
};

}  // namespace

Upload upload_of(const InputAudio& audio) {
  if (!audio.stored.file) return {audio.pieces};
  if (!audio.stored.segment && !audio.stored.remix) return {pieces_of(audio.stored.file)};
  const auto reader = std::make_shared<SegmentReader>(audio.stored);
  v1::PcmFormat pcm;
  pcm.set_sample_rate_hz(reader->decoder().format().sample_rate_hz);
  pcm.set_channel_count(reader->decoder().format().channel_count);
  return {[reader](std::string& bytes) { return reader->fill(bytes); }, pcm,
          [reader] { return reader->decoder().damage().warning(); }, reader->decoder().codec()};
}

}  // namespace spectrail::dataset
