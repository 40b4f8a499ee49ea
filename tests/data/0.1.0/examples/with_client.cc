// Writes a file's log-mel to standard output as floats, by way of a server.
// Usage: with_client HOST:PORT AUDIO_FILE
#include <iostream>

#include "client/cpp/client.h"

int main(int count, char** words) {
  if (count != 3) return 2;
  const spectrail::Client client(words[1]);
  spectrail::v1::AnalyzeConfig config;
  config.add_features("logmel");
  config.set_preset(spectrail::v1::PRESET_WHISPER);
  const auto result = client.analyze(config, spectrail::file_source(words[2]));
  std::cout << spectrail::find_tensor(result.tensors(), "logmel").data();
}
