#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "kernels/ops/sines/compact/packets.h"

namespace spectrail {

// From a compact model's code back to the arrays of a full one, a packet at a time. Methods throw
// Error for code that is damaged, or not as long as the model.
class CompactDecoder {
 public:
  // Each of fields_of(model) in turn, with time first and then the channels.
  using Arrays = std::vector<std::vector<float>>;

  explicit CompactDecoder(const SinesModel& model);

  // The next bytes, cut anywhere.
  void add(std::string_view code);
  // The next packet's, or none if it is not whole.
  Arrays take();
  // After the last of those.
  void require_end() const;

 private:
  struct Destination {
    float* first;
    int64_t step;

    float& operator[](int64_t index) const { return first[index * step]; }
  };

  void expand_channel(int channel, Arrays& arrays);
  void expand_partials(const float* row, int slot, int channel, Arrays& arrays);
  void expand_transients(const float* row, Destination samples) const;

  SinesModel model_;
  PacketLayout layout_;
  PacketCoder coder_;
  std::string code_;
  std::string_view unread_;
  std::vector<float> rows_;
  int64_t frames_left_;
  int64_t samples_left_;
  std::vector<int> track_counts_;   // of each channel
  std::vector<float> last_tracks_;  // of each channel's slots, at the last packet's end
};

}  // namespace spectrail
