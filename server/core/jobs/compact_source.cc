#include "server/core/jobs/compact_source.h"

#include "kernels/ops/interleaver.h"
#include "kernels/ops/sines/compact/decoder.h"
#include "kernels/ops/sines/synthesis.h"

namespace spectrail::core {
namespace {

class CompactSource final : public audio::Source {
 public:
  CompactSource(const SinesModel& model, audio::Format format)
      : decoder_(model),
        interleaver_(input_arrays(model)),
        blocks_(audio::make_pcm_source({format})) {}

  void accept(std::string bytes) override { decoder_.add(bytes); }
  void close() override { is_closed_ = true; }
  std::optional<audio::Format> format() const override { return blocks_->format(); }

  std::span<const float> read(int64_t count) override {
    std::span<const float> blocks = blocks_->read(count);
    while (blocks.empty() && expand_more()) blocks = blocks_->read(count);
    return blocks;
  }

 private:
  bool expand_more() {
    const CompactDecoder::Arrays arrays = decoder_.take();
    if (arrays.empty() && !std::exchange(is_closed_, false)) return false;
    if (arrays.empty()) decoder_.require_end();
    for (size_t i = 0; i < arrays.size(); ++i)
      interleaver_.add(
          i, {reinterpret_cast<const char*>(arrays[i].data()), arrays[i].size() * sizeof(float)});
    blocks_->accept(interleaver_.take(arrays.empty()));
    return true;
  }

  CompactDecoder decoder_;
  Interleaver interleaver_;
  std::unique_ptr<audio::Source> blocks_;
  bool is_closed_ = false;  // until the last blocks have been taken
};

}  // namespace

std::unique_ptr<audio::Source> make_compact_source(const SinesModel& model, audio::Format format) {
  return std::make_unique<CompactSource>(model, format);
}

}  // namespace spectrail::core
