#pragma once

#include <mutex>

namespace spectrail::audio {

// Guards libsndfile's process-wide record of why an open failed, for readers and writers alike.
inline std::mutex sndfile_open_mutex;

}  // namespace spectrail::audio
