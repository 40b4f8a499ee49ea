// The contestants that are not Python. Each reports seconds of audio as its items.
#include <FLAC/stream_decoder.h>
#include <benchmark/benchmark.h>
#include <fftw3.h>
#include <hwy/targets.h>
#include <malloc.h>

#include <cmath>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <mutex>
#include <random>

#include "kernels/cpu/cpu_backend.h"
#include "kernels/ops/features.h"
#include "kernels/ops/interleaver.h"
#include "kernels/ops/models.h"
#include "server/audio/source.h"

namespace spectrail {
namespace {

constexpr int kClipSeconds = 10;
constexpr int kClipCount = 64;  // as in bench/logmel.py

struct Setting {
  int sample_rate_hz;
  int n_fft;
  int hop;
  int n_mels;
};

constexpr Setting kSpeech{16000, 400, 160, 80};
constexpr Setting kMusic{44100, 2048, 512, 128};

std::vector<float> noise(int64_t count) {
  std::minstd_rand random(1);
  std::uniform_real_distribution<float> uniform(-0.5F, 0.5F);
  std::vector<float> samples(count);
  for (float& sample : samples) sample = uniform(random);
  return samples;
}

// With a new operation for each clip.
void analyze_clips(benchmark::State& state, const AnalysisSpec& spec, int sample_rate_hz) {
  constexpr size_t kPieceSamples = 1 << 15;  // as the engine feeds them
  const std::vector<std::vector<float>> clips(kClipCount / state.threads(),
                                              noise(int64_t{kClipSeconds} * sample_rate_hz));
  const std::unique_ptr<Backend> backend = make_cpu_backend();
  for ([[maybe_unused]] auto iteration : state) {
    for (const std::span<const float> clip : clips) {
      Results results;
      const Operations operations = make_analysis_operations(spec, sample_rate_hz, {}, results);
      for (size_t at = 0; at < clip.size(); at += kPieceSamples) {
        operations[0]->push(clip.subspan(at, std::min(kPieceSamples, clip.size() - at)));
        run_steps(*operations[0], *backend);
      }
      operations[0]->finish();
      run_steps(*operations[0], *backend);
      benchmark::DoNotOptimize(results.blocks.back().values.back());
    }
  }
  state.SetItemsProcessed(state.iterations() * std::ssize(clips) * kClipSeconds);
}

// Samples in memory to log-mel rows in memory.
void logmel(benchmark::State& state, Setting setting) {
  AnalysisSpec spec{{"logmel"}, SpectralSpec()};
  spec.spectral.params.stft.framing.n_fft = setting.n_fft;
  spec.spectral.params.stft.framing.hop = setting.hop;
  spec.spectral.params.mel.band_count = setting.n_mels;
  analyze_clips(state, spec, setting.sample_rate_hz);
}

// Each benchmark has a process of its own, so this is not undone.
void logmel_avx2(benchmark::State& state, Setting setting) {
  static std::once_flag once;
  std::call_once(once,
                 [] { hwy::DisableTargets(HWY_AVX2 - 1); });  // the better ones are lower bits
  logmel(state, setting);
}

// Samples in memory to third-octave bands in memory.
void bands(benchmark::State& state, const char* feature, bool zero_stop_bands) {
  analyze_clips(state, {{feature}, SpectralSpec(), {.zero_stop_bands = zero_stop_bands}},
                kMusic.sample_rate_hz);
}

// As many real FFTs as a clip has frames, on one frame that never leaves the cache.
void fftw(benchmark::State& state, Setting setting) {
  static std::mutex planner_mutex;  // FFTW's planner is not thread-safe
  std::unique_lock lock(planner_mutex);
  float* const frame = fftwf_alloc_real(setting.n_fft);
  fftwf_complex* const spectrum = fftwf_alloc_complex(setting.n_fft / 2 + 1);
  fftwf_plan plan = fftwf_plan_dft_r2c_1d(setting.n_fft, frame, spectrum, FFTW_MEASURE);
  lock.unlock();
  std::ranges::copy(noise(setting.n_fft), frame);
  for ([[maybe_unused]] auto iteration : state) {
    for (int i = 0; i <= kClipSeconds * setting.sample_rate_hz / setting.hop; ++i)
      fftwf_execute(plan);
  }
  state.SetItemsProcessed(state.iterations() * kClipSeconds);
  lock.lock();
  fftwf_destroy_plan(plan);
  fftwf_free(spectrum);
  fftwf_free(frame);
}

std::filesystem::path bench_folder() {
  const char* const folder = secure_getenv("SPECTRAIL_BENCH_FOLDER");
  return folder != nullptr ? folder : ".";
}

std::unique_ptr<audio::Source> open_file(const std::filesystem::path& path) {
  std::string bytes(std::filesystem::file_size(path), '\0');
  std::ifstream(path, std::ios::binary).read(bytes.data(), std::ssize(bytes));
  std::unique_ptr<audio::Source> source = audio::make_file_source();
  source->accept(std::move(bytes));
  source->close();
  return source;
}

// Moves the arrays of an analysis into its model's synthesis.
void pass_on(Results& analysed, Interleaver& interleaver, Operation& synthesis, bool at_end) {
  for (const Block& block : std::exchange(analysed.blocks, {})) {
    const auto array = std::ranges::find(analysed.arrays, block.array.name, &ArrayInfo::name);
    interleaver.add(
        array - analysed.arrays.begin(),
        {reinterpret_cast<const char*>(block.values.data()), block.values.size() * sizeof(float)});
  }
  const std::string blocks = interleaver.take(at_end);
  synthesis.push({reinterpret_cast<const float*>(blocks.data()), blocks.size() / sizeof(float)});
}

// The samples of in.wav in $SPECTRAIL_BENCH_FOLDER, from memory to tracks and back to memory.
void sines(benchmark::State& state, bool by_inverse_fft) {
  const std::unique_ptr<audio::Source> source = open_file(bench_folder() / "in.wav");
  const int rate_hz = source->format().value_or(audio::Format{1, 1}).sample_rate_hz;
  std::vector<std::vector<float>> pieces;
  int64_t count = 0;
  do {
    const std::span<const float> piece = source->read(1 << 15);
    count += std::ssize(pieces.emplace_back(piece.begin(), piece.end()));
  } while (!pieces.back().empty());
  const std::unique_ptr<Backend> backend = make_cpu_backend();
  for ([[maybe_unused]] auto iteration : state) {
    Results analysed;
    Results made;
    const Operations analysis =
        make_analysis_operations({{"sines"}, SpectralSpec()}, rate_hz, {}, analysed);
    SinesModel model = analysed.report.sines_models.at(0);
    model.rendering.by_inverse_fft = by_inverse_fft;
    const std::unique_ptr<Operation> synthesis = make_synthesis_operation(model, made);
    Interleaver interleaver(interface_of(model).arrays);
    for (const std::vector<float>& piece : pieces) {
      analysis[0]->push(piece);
      if (piece.empty()) analysis[0]->finish();
      run_steps(*analysis[0], *backend);
      pass_on(analysed, interleaver, *synthesis, piece.empty());
      if (piece.empty()) synthesis->finish();
      run_steps(*synthesis, *backend);
    }
    benchmark::DoNotOptimize(made.blocks.back().values.back());
  }
  state.SetItemsProcessed(state.iterations() * count / rate_hz);
}

int64_t decode_seconds(const std::filesystem::path& path) {
  const std::unique_ptr<audio::Source> source = open_file(path);
  const audio::Format format = source->format().value_or(audio::Format{1, 1});
  int64_t floats = 0;
  while (const int64_t count = std::ssize(source->read(1 << 15))) floats += count;
  return floats / format.channel_count / format.sample_rate_hz;
}

// To integers, which are then dropped.
int64_t libflac_seconds(const std::filesystem::path& path) {
  const auto count = [](const FLAC__StreamDecoder*, const FLAC__Frame* frame,
                        const FLAC__int32* const*, void* seconds) {
    *static_cast<double*>(seconds) += 1.0 * frame->header.blocksize / frame->header.sample_rate;
    return FLAC__STREAM_DECODER_WRITE_STATUS_CONTINUE;
  };
  double seconds = 0;
  FLAC__StreamDecoder* const flac = FLAC__stream_decoder_new();
  FLAC__stream_decoder_init_file(flac, path.c_str(), count, nullptr, [](auto...) {}, &seconds);
  FLAC__stream_decoder_process_until_end_of_stream(flac);
  FLAC__stream_decoder_delete(flac);
  return std::llround(seconds);
}

// Reads and decodes the files in $SPECTRAIL_BENCH_FOLDER, and nothing more.
void decode(benchmark::State& state, int64_t (*seconds_of)(const std::filesystem::path&)) {
  const std::vector<std::filesystem::path> paths(
      std::filesystem::directory_iterator(bench_folder()), {});
  int64_t seconds = 0;
  for ([[maybe_unused]] auto iteration : state) {
    for (size_t i = state.thread_index(); i < paths.size(); i += state.threads()) {
      seconds += seconds_of(paths[i]);
    }
  }
  state.SetItemsProcessed(seconds);
}

void on_one_and_two_threads(benchmark::internal::Benchmark* entry) {
  entry->Threads(1)->Threads(2)->UseRealTime()->Unit(benchmark::kMillisecond);
}

BENCHMARK_CAPTURE(logmel, speech, kSpeech)->Apply(on_one_and_two_threads);
BENCHMARK_CAPTURE(logmel, music, kMusic)->Apply(on_one_and_two_threads);
BENCHMARK_CAPTURE(logmel_avx2, speech, kSpeech)->Apply(on_one_and_two_threads);
BENCHMARK_CAPTURE(logmel_avx2, music, kMusic)->Apply(on_one_and_two_threads);
BENCHMARK_CAPTURE(fftw, speech, kSpeech)->Apply(on_one_and_two_threads);
BENCHMARK_CAPTURE(fftw, music, kMusic)->Apply(on_one_and_two_threads);
BENCHMARK_CAPTURE(bands, signals, "bands", false)->Apply(on_one_and_two_threads);
BENCHMARK_CAPTURE(bands, energy, "band-energy", false)->Apply(on_one_and_two_threads);
BENCHMARK_CAPTURE(bands, zeroed, "bands", true)->Apply(on_one_and_two_threads);
BENCHMARK_CAPTURE(sines, oscillators, false)->Apply(on_one_and_two_threads);
BENCHMARK_CAPTURE(sines, inverse_fft, true)->Apply(on_one_and_two_threads);
BENCHMARK_CAPTURE(decode, own, decode_seconds)->Apply(on_one_and_two_threads);
BENCHMARK_CAPTURE(decode, libflac, libflac_seconds)->Apply(on_one_and_two_threads);

}  // namespace
}  // namespace spectrail

int main(int argc, char** argv) {
  // As the program sets them.
  mallopt(M_MMAP_THRESHOLD, 4 << 20);
  mallopt(M_TRIM_THRESHOLD, 16 << 20);
  benchmark::Initialize(&argc, argv);
  return benchmark::RunSpecifiedBenchmarks() > 0 ? 0 : 1;
}
