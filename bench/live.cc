// Prints the milliseconds from each 10 ms chunk to its frame. Usage: spectrail_live ADDRESS COUNT
#include <chrono>
#include <cmath>
#include <cstdio>
#include <semaphore>
#include <string>
#include <thread>
#include <vector>

#include "client/cpp/client.h"

int main(int argc, char** argv) {
  using namespace spectrail;
  using Clock = std::chrono::steady_clock;
  constexpr size_t kHop = 160;
  constexpr size_t kWindow = 400;
  if (argc != 3) return 2;
  v1::AnalyzeConfig config;
  config.add_features("logmel");
  config.set_preset(v1::PRESET_KALDI);
  config.mutable_mel()->set_n_mels(80);
  config.mutable_pcm()->set_sample_rate_hz(16000);
  std::vector<float> sound(kWindow);
  for (size_t n = 0; n < sound.size(); ++n) sound[n] = std::sin(static_cast<float>(n * n));

  std::vector<Clock::time_point> sent;
  std::vector<Clock::time_point> answered;
  std::counting_semaphore<> may_send(1);
  const auto microphone = [&, count = std::stoul(argv[2])](std::string& bytes) {
    may_send.acquire();
    std::this_thread::sleep_for(std::chrono::milliseconds(10));
    bytes.assign(reinterpret_cast<const char*>(sound.data()),
                 (sent.empty() ? kWindow : kHop) * sizeof(float));
    sent.push_back(Clock::now());
    return sent.size() < count + 2;
  };
  Client(argv[1]).analyze(config, microphone, [&](v1::AnalyzeResponse& response) {
    if (response.tensors().empty() || response.tensors(0).shape(0) == 0) return;
    answered.push_back(Clock::now());
    may_send.release();
  });
  // The first and the last also open and close the call.
  for (size_t i = 1; i + 1 < sent.size(); ++i) {
    std::printf("%f\n",
                std::chrono::duration<double, std::milli>(answered.at(i) - sent[i]).count());
  }
}
