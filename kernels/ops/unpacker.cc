#include "kernels/ops/unpacker.h"

#include <algorithm>

#include "kernels/ops/flow/pass.h"

namespace spectrail {
namespace {

Piece words_of(Pass& pass, const void* data, size_t bytes) {
  return pass.piece_of({static_cast<const float*>(data), bytes / sizeof(float)});
}

}  // namespace

Unpacker& Unpacker::feed(Flow& flow) {
  auto made = std::make_unique<Unpacker>();
  Unpacker& unpacker = *made;
  unpacker.parts_ = &flow.parts;
  unpacker.input_ = &flow.input;
  flow.parts.feeder = std::move(made);
  return unpacker;
}

void Unpacker::add(PackedSamples samples) {
  queue_.push_back(std::move(samples));
  parts_->has_work = true;
}

void Unpacker::plan(Pass& pass, RingBuffer& input) {
  step_count_ = 0;
  mark_results_.clear();
  for (int64_t first = taken_count_; const PackedSamples& samples : queue_) {
    const int64_t most =
        std::min(samples.value_count - first, pass.input_limit - input.step_floats());
    const int64_t count = most <= 0 || pass.has_more_input ? 0
                          : samples.kind == PackedSamples::Kind::kFlac
                              ? add_flac(pass, samples, first, most, input)
                              : add_pcm(pass, samples, first, most, input);
    step_count_ += count;
    pass.has_more_input |= std::exchange(first, 0) + count < samples.value_count;
  }
}

int64_t Unpacker::add_pcm(Pass& pass, const PackedSamples& samples, int64_t first, int64_t most,
                          RingBuffer& input) {
  const int words = words_of(pass, samples.bytes.get(), samples.byte_count + 3).array;
  if (samples.kind == PackedSamples::Kind::kFloat32) {
    input.extend(words, first, most);
    return most;
  }
  pass.add_input({words, first / 2, (first + most + 1) / 2 - first / 2});
  input.extend(
      pass.add_call({.formula = maps::FromInt16{first % 2}, .row_count = 1, .width = most}).array,
      0, most);
  return most;
}

int64_t Unpacker::add_flac(Pass& pass, const PackedSamples& samples, int64_t first, int64_t most,
                           RingBuffer& input) {
  const int64_t frame_values = samples.flac.channel_count * samples.flac.block_size;
  const auto frames = std::span(samples.frames)
                          .subspan(first / frame_values, (most + frame_values - 1) / frame_values);
  // Places count from the first word that is read.
  const int32_t origin = frames.front().begin / 4 * 4;
  std::vector<maps::FlacFrame> moved(frames.begin(), frames.end());
  for (maps::FlacFrame& frame : moved) {
    for (int32_t* const place : {&frame.begin, &frame.subframes_begin, &frame.end})
      *place -= origin;
  }
  const Piece table = pass.piece_of(Table::of(moved));
  const auto add_rows = [&](Piece piece, int64_t step) {
    pass.begin_input(0, step);
    pass.add(piece);
  };
  const int64_t rows = std::ssize(frames);
  const int64_t width = samples.flac.row_floats();
  pass.add_input(words_of(pass, &samples.bytes[origin], moved.back().end + 3));
  add_rows(table, kWordsOf<maps::FlacFrame>);
  const Piece planes = pass.add_call({.formula = samples.flac, .row_count = rows, .width = width});

  add_rows({planes.array, width - 1, planes.count - width + 1}, width);
  const Piece marks =
      pass.add_call({.formula = maps::Largest(), .level = 1, .row_count = rows, .width = 1});
  mark_results_.push_back(pass.begin_results());
  pass.add(marks);

  add_rows(planes, width);
  add_rows(table, kWordsOf<maps::FlacFrame>);
  const Piece joined = pass.add_call({.formula = maps::JoinFlacChannels{samples.flac},
                                      .level = 1,
                                      .row_count = rows,
                                      .width = frame_values});
  const int64_t count = std::min(joined.count, samples.value_count - first);
  input.extend(joined.array, 0, count);
  return count;
}

bool Unpacker::is_sound(const Graph& graph) {
  for (const size_t index : mark_results_) {
    const Result& marks = graph.results[index];
    has_refused_ |=
        std::ranges::count(std::span(marks.data, marks.piece.count), 0) != marks.piece.count;
  }
  if (!has_refused_) return true;
  queue_.clear();
  taken_count_ = 0;
  return false;
}

void Unpacker::commit() {
  for (taken_count_ += step_count_; !queue_.empty() && taken_count_ >= queue_.front().value_count;
       queue_.pop_front())
    taken_count_ -= queue_.front().value_count;
}

}  // namespace spectrail
