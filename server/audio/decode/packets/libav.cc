#include "server/audio/decode/packets/libav.h"

#include <algorithm>
#include <array>
#include <cstdio>
#include <mutex>

#include "kernels/support/error.h"

extern "C" int64_t* av_thread_budget_bytes();  // of cmake/ffmpeg/budget.c

namespace spectrail::audio {
namespace {

thread_local LibavScope* current_scope = nullptr;

}  // namespace

PacketPtr make_packet(std::string_view bytes) {
  PacketPtr packet(allocated(av_packet_alloc()));
  if (av_new_packet(packet.get(), static_cast<int>(bytes.size())) < 0) throw std::bad_alloc();
  bytes.copy(reinterpret_cast<char*>(packet->data), bytes.size());
  return packet;
}

ParametersPtr make_parameters(AVCodecID codec, std::string_view extradata) {
  ParametersPtr parameters(allocated(avcodec_parameters_alloc()));
  parameters->codec_type = AVMEDIA_TYPE_AUDIO;
  parameters->codec_id = codec;
  parameters->extradata =
      static_cast<uint8_t*>(allocated(av_mallocz(extradata.size() + AV_INPUT_BUFFER_PADDING_SIZE)));
  parameters->extradata_size = static_cast<int>(
      extradata.copy(reinterpret_cast<char*>(parameters->extradata), extradata.size()));
  return parameters;
}

LibavScope::LibavScope(int64_t& budget_bytes)
    : budget_bytes_(&budget_bytes), thread_budget_bytes_(av_thread_budget_bytes()) {
  static std::once_flag is_listening;
  std::call_once(is_listening, av_log_set_callback, hear);
  complaint_[0] = '\0';
  *thread_budget_bytes_ = budget_bytes;
  current_scope = this;
}

LibavScope::~LibavScope() {
  current_scope = nullptr;
  *budget_bytes_ = std::exchange(*thread_budget_bytes_, INT64_MAX);
}

void LibavScope::check() const {
  if (*thread_budget_bytes_ >= 0) return;
  throw Error(Fault::kResourceExhausted,
              "the file's tables would take more memory than is allowed for a file of its size");
}

std::optional<std::string> LibavScope::complaint(int status) const {
  const std::string_view text = complaint_;
  if (!text.empty()) return quote(text.substr(0, text.find('\n')));
  if (status >= 0) return std::nullopt;
  std::array<char, AV_ERROR_MAX_STRING_SIZE> meaning{};
  av_strerror(status, meaning.data(), meaning.size());
  return quote(meaning.data());
}

void LibavScope::hear(void* /*source*/, int level, const char* format, va_list values) {
  if (current_scope == nullptr || current_scope->complaint_[0] != '\0') return;
  if (level <= AV_LOG_ERROR ||
      (level <= AV_LOG_WARNING && std::string_view(format).starts_with("Packet corrupt")))
    std::vsnprintf(current_scope->complaint_, sizeof complaint_, format, values);
}

}  // namespace spectrail::audio
