#pragma once

#include <filesystem>
#include <memory>
#include <optional>
#include <vector>

#include "client/dataset/files/atomic_file.h"
#include "server/audio/encoder.h"
#include "spectrail/v1/data.pb.h"

namespace spectrail::cli {

struct SoundTarget {
  std::filesystem::path path;
  std::optional<audio::Encoding> encoding;

  // Throws UsageError for a name or an encoding that does not suit one.
  audio::Container container() const;
};

// Writes one call's waveform. The file appears with the summary, whose warnings name the source.
class SoundFile {
 public:
  SoundFile(SoundTarget target, std::filesystem::path source, std::optional<int64_t> sample_count);

  template <class Response>
  void write(const Response& response) {
    if (!encoder_) open(response.header());
    for (const v1::Tensor& tensor : response.tensors()) append(tensor);
    if (response.has_summary()) commit(response.summary());
  }

 private:
  void open(const v1::Header& header);
  void append(const v1::Tensor& tensor);
  void commit(const v1::Summary& summary);

  SoundTarget target_;
  std::filesystem::path source_;
  std::optional<int64_t> sample_count_;
  dataset::AtomicFile file_;
  std::unique_ptr<audio::Encoder> encoder_;
  std::vector<float> samples_;
};

}  // namespace spectrail::cli
