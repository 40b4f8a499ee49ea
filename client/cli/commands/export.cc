// A model's tracks as CSV, or as SDIF frames of the type 1TRC.
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>

#include "client/cli/commands/commands.h"
#include "client/cli/output/console.h"
#include "client/dataset/files/names.h"
#include "client/dataset/models/model_file.h"
#include "client/dataset/support/usage_error.h"
#include "kernels/ops/sines/compact/decoder.h"
#include "server/core/messages/options.h"

namespace spectrail::cli {
namespace {

constexpr std::array kColumns{"track", "frequency", "amplitude", "phase"};
constexpr size_t kFlushBytes = 1 << 20;

struct TrackFrame {
  double time_s;
  int32_t channel;
  std::vector<std::array<float, kColumns.size()>> rows;
};

void add_csv(const TrackFrame& frame, std::string& text) {
  for (const auto& row : frame.rows) {
    fmt::format_to(std::back_inserter(text), "{},{},{:.0f},{},{},{}\n", frame.time_s, frame.channel,
                   row[0], row[1], row[2], row[3]);
  }
}

template <class... Numbers>
void add_big_endian(std::string& bytes, Numbers... numbers) {
  const auto add = [&](auto number) {
    const auto little = std::bit_cast<std::array<char, sizeof number>>(number);
    bytes.append(little.rbegin(), little.rend());
  };
  (add(numbers), ...);
}

// A frame of one matrix, with its channel as the stream.
void add_sdif(const TrackFrame& frame, std::string& bytes) {
  constexpr int32_t kFloat32 = 4;
  const auto count = static_cast<int32_t>(frame.rows.size());
  bytes += "1TRC";
  add_big_endian(bytes, 32 + 16 * count, frame.time_s, frame.channel, int32_t{1});
  bytes += "1TRC";
  add_big_endian(bytes, kFloat32, count, int32_t{kColumns.size()});
  for (const auto& row : frame.rows) add_big_endian(bytes, row[0], row[1], row[2], row[3]);
}

std::string sdif_header() {
  std::string bytes = "SDIF";
  add_big_endian(bytes, int32_t{8}, int32_t{3}, int32_t{1});  // its size, and two versions
  return bytes;
}

// Takes the values of each of kColumns, for whole frames of all channels. It may lack the phases.
using TakeColumns = std::function<void(std::span<const std::vector<float>> columns)>;

void read_full(const std::filesystem::path& path, const v1::SinesModel& model,
               const TakeColumns& take) {
  const dataset::NpzReader file(path);
  std::vector<dataset::NpyReader> arrays;
  for (size_t i = 0; i < kColumns.size() - (model.has_phase() ? 0 : 1); ++i) {
    arrays.push_back(file.open(kColumns[i]));
    require(arrays[i].shape() == arrays[0].shape(), "the arrays {} and {} differ in shape",
            quote(kColumns[0]), quote(kColumns[i]));
  }
  std::vector<std::vector<float>> columns(arrays.size());
  for (int64_t at = 0; at < arrays[0].element_count(); at += model.partial_count()) {
    for (size_t i = 0; i < arrays.size(); ++i)
      columns[i] = arrays[i].read_floats(model.partial_count());
    take(columns);
  }
}

void read_compact(dataset::StoredModel& stored, const TakeColumns& take) {
  CompactDecoder decoder(std::get<SinesModel>(core::to_model(stored.config.model())));
  for (bool has_more = true; has_more;) {
    v1::Tensor piece;
    has_more = stored.frames(piece);
    decoder.add(piece.data());
    for (auto arrays = decoder.take(); !arrays.empty(); arrays = decoder.take())
      take(std::span(arrays).first(kColumns.size()));
  }
  decoder.require_end();
}

// Without phases, they are zeros.
template <class Take>
void for_each_frame(const std::filesystem::path& path, Take take) {
  dataset::StoredModel stored = dataset::read_model(path);
  const v1::SinesModel& model = stored.config.model().sines();
  require(model.partial_count() > 0 && model.feature() != "peaks",
          "only sines, sn and snt have tracks");
  const size_t slots = model.partial_count();
  const int64_t channels = std::max(1, model.channel_count());
  const TakeColumns take_columns =
      [&, at = int64_t{0}](std::span<const std::vector<float>> columns) mutable {
        for (size_t first = 0; first < columns[0].size(); first += slots, ++at) {
          const int64_t index = at / channels;
          TrackFrame frame{static_cast<double>(index * model.hop()) / model.sample_rate_hz(),
                           static_cast<int32_t>(at % channels)};
          frame.rows.resize(slots);
          for (size_t i = 0; i < columns.size(); ++i) {
            for (size_t slot = 0; const float value : std::span(columns[i]).subspan(first, slots)) {
              require(std::isfinite(value), "frame {} of {} holds {}", index, quote(kColumns[i]),
                      value);
              frame.rows[slot++][i] = value;
            }
          }
          std::erase_if(frame.rows, [](const auto& row) { return row[2] == 0; });
          std::ranges::sort(frame.rows);
          take(frame);
        }
      };
  model.compact() ? read_compact(stored, take_columns) : read_full(path, model, take_columns);
}

}  // namespace

int export_tracks(const ExportFlags& flags) {
  const bool csv = dataset::extension_of(flags.output) == ".csv";
  if (!csv && dataset::extension_of(flags.output) != ".sdif")
    throw dataset::UsageError("OUT must end in .csv or .sdif");
  try {
    dataset::AtomicFile file(flags.output);
    std::string bytes = csv ? "time_s,channel,track,frequency_hz,amplitude,phase\n" : sdif_header();
    int64_t offset = 0;
    for_each_frame(flags.model, [&](const TrackFrame& frame) {
      (csv ? add_csv : add_sdif)(frame, bytes);
      if (bytes.size() < kFlushBytes) return;
      file.write_at(std::exchange(offset, offset + std::ssize(bytes)), bytes);
      bytes.clear();
    });
    file.write_at(offset, bytes);
    file.commit();
  } catch (const std::exception& error) {
    report("error", flags.model.native(), error.what());
    return kExitFailed;
  }
  return kExitDone;
}

}  // namespace spectrail::cli
