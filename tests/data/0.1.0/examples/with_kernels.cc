// Turns floats at 16 kHz on standard input into log-mel on standard output, without a server.
#include <cstdio>
#include <vector>

#include "kernels/cpu/cpu_backend.h"
#include "kernels/ops/features.h"

int main() {
  using namespace spectrail;
  std::vector<float> samples;  // they must be finite
  for (float sample = 0; std::fread(&sample, sizeof sample, 1, stdin) == 1;)
    samples.push_back(sample);

  const auto backend = make_cpu_backend();
  Results results;
  for (auto& operation : make_analysis_operations({{"logmel"}, SpectralSpec(Preset::kWhisper)},
                                                  16000, Channels{}, results)) {
    operation->push(samples);
    operation->finish();
    run_steps(*operation, *backend);
  }
  for (const Block& block : results.blocks)
    std::fwrite(block.values.data(), sizeof(float), block.values.size(), stdout);
}
