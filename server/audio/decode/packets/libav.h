// FFmpeg's libraries, as scripts/build-ffmpeg builds them.
#pragma once

extern "C" {
#include <libavcodec/avcodec.h>
#include <libavcodec/vorbis_parser.h>
#include <libavformat/avformat.h>
}

#include <cstdint>
#include <memory>
#include <new>
#include <optional>
#include <string>
#include <string_view>

namespace spectrail::audio {

template <class T, void (*kFree)(T**)>
struct LibavFree {
  void operator()(T* object) const { kFree(&object); }
};

template <class T, void (*kFree)(T**)>
using LibavPtr = std::unique_ptr<T, LibavFree<T, kFree>>;

using PacketPtr = LibavPtr<AVPacket, av_packet_free>;
using ParametersPtr = LibavPtr<AVCodecParameters, avcodec_parameters_free>;

template <class T>
T* allocated(T* object) {
  if (object == nullptr) throw std::bad_alloc();
  return object;
}

PacketPtr make_packet(std::string_view bytes);
ParametersPtr make_parameters(AVCodecID codec, std::string_view extradata = {});

inline std::string_view view_of(const uint8_t* bytes, int64_t size) {
  return {reinterpret_cast<const char*>(bytes), static_cast<size_t>(size)};
}

// Surrounds this thread's calls to the libraries. It hears what they complain of, and refuses them
// more memory than the budget, which it keeps up to date.
class LibavScope {
 public:
  explicit LibavScope(int64_t& budget_bytes);
  ~LibavScope();
  LibavScope(const LibavScope&) = delete;
  LibavScope& operator=(const LibavScope&) = delete;

  // Throws Error if they have asked for too much.
  void check() const;

  // The first, or else what a negative status means. It is quoted.
  std::optional<std::string> complaint(int status = 0) const;

 private:
  static void hear(void* source, int level, const char* format, va_list values);

  int64_t* budget_bytes_;
  int64_t* thread_budget_bytes_;
  char complaint_[128];
};

}  // namespace spectrail::audio
