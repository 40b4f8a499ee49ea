// Drives one engine stream, as a reactor would.
#pragma once

#include <chrono>
#include <condition_variable>
#include <memory>
#include <mutex>
#include <thread>

#include "server/core/jobs/analysis_job.h"
#include "server/engine/engine.h"
#include "tests/support/clips.h"

namespace spectrail::test {

inline core::AnalysisRequest pcm_request(AnalysisSpec spec, audio::Format format = {kRateHz, 1}) {
  return {std::move(spec), audio::PcmFormat{format}};
}

// Polls, since some states have no notification. Gives up after a minute.
template <class Condition>
bool eventually(Condition condition) {
  for (int tries = 0; tries < 60'000; ++tries) {
    if (condition()) return true;
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
  }
  return false;
}

class Bell {
 public:
  void ring() {
    const std::scoped_lock lock(mutex_);
    rung_ = true;
    heard_.notify_all();
  }

  // Returns once it has rung since the last wait.
  void wait() {
    std::unique_lock lock(mutex_);
    if (!heard_.wait_for(lock, std::chrono::minutes(1), [&] { return rung_; })) {
      throw std::runtime_error("nothing happened for a minute");
    }
    rung_ = false;
  }

 private:
  std::mutex mutex_;
  std::condition_variable heard_;
  bool rung_ = false;
};

class Caller {
 public:
  Caller(engine::Engine& engine, std::unique_ptr<core::Job> job)
      : stream(engine.open(std::move(job), [changed = changed_] { changed->ring(); })) {}
  Caller(engine::Engine& engine, const core::AnalysisRequest& request)
      : Caller(engine, core::make_analysis_job(request)) {}

  // Sends the bytes in pieces of that size, and reads to the end.
  Output run(std::string_view bytes, size_t piece_bytes = SIZE_MAX) {
    while (!ended()) {
      if (stream->wants_input()) {
        const std::string_view piece = bytes.substr(0, piece_bytes);
        bytes.remove_prefix(piece.size());
        stream->write(std::string(piece), bytes.empty());
      } else if (!read()) {
        changed_->wait();
      }
    }
    return output;
  }

  // Returns whether anything was waiting.
  bool read() {
    const std::vector<core::Event> events = stream->read(SIZE_MAX);
    for (const core::Event& event : events)
      std::visit([&](const auto& kind) { take(kind); }, event);
    return !events.empty();
  }

  bool ended() const { return done_ || fault.has_value(); }

 private:
  void take(const core::Header& header) {
    for (const ArrayInfo& array : header.arrays) output.arrays[array.name];
  }
  void take(const Block& block) {
    EXPECT_LE(block.values.size() * sizeof(float), core::kMaxRowBytes);
    output.add(block);
  }
  void take(const core::Summary& summary) {
    output.report = summary.report;
    backends = summary.backends;
    done_ = true;
  }
  void take(const Error& failure) {
    fault = failure.fault();
    error = failure.what();
  }

  std::shared_ptr<Bell> changed_ = std::make_shared<Bell>();
  bool done_ = false;

 public:
  std::shared_ptr<engine::Stream> stream;
  Output output;
  std::vector<std::string> backends;
  std::optional<Fault> fault;
  std::string error;
};

}  // namespace spectrail::test
