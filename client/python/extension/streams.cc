// The core's plans and streams.
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/shared_ptr.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include "client/dataset/files/spools.h"
#include "client/python/extension/answer.h"
#include "client/python/extension/plan.h"
#include "client/python/extension/recordings.h"
#include "kernels/ops/sines/compact/decoder.h"
#include "server/audio/file_spool.h"
#include "server/core/messages/config_limits.h"
#include "server/core/messages/options.h"
#include "server/core/model_input.h"
#include "server/core/stream.h"

namespace spectrail::python {
namespace {

using Segment = std::optional<std::pair<double, std::optional<double>>>;

template <class Config>
Plan plan_from(std::string_view bytes) {
  const auto config = parse<Config>(bytes);
  const core::Limits limits = core::limits_from_environment();
  core::check_limits(config, limits);
  set_stage_cache_capacity(limits.cached_plans);
  Plan made{core::Plan(config), limits};
  made.plan.check();
  return made;
}

std::shared_ptr<Plan> make_plan(const std::string& method, const nb::bytes& config) {
  const auto make = method == "Analyze"     ? plan_from<v1::AnalyzeConfig>
                    : method == "Transform" ? plan_from<v1::TransformConfig>
                                            : plan_from<v1::SynthesizeConfig>;
  const std::string_view bytes = view_of(config);
  std::shared_ptr<Plan> plan;
  without_gil([&] { plan = std::make_shared<Plan>(make(bytes)); });
  return plan;
}

// Calls `first`, and then works until the stream has no more work or the answer has `max_bytes`.
template <class First>
void work(std::optional<core::Stream>& stream, Answer& answer, size_t max_bytes, First first) {
  const auto goes_on = [&] {
    return stream && stream->has_work() && answer.size_bytes() < max_bytes;
  };
  for (bool has_begun = false; !has_begun || goes_on(); has_begun = true) {
    without_gil([&] {
      if (!has_begun) first();
      const auto deadline = std::chrono::steady_clock::now() + kSignalPeriod;
      while (goes_on() && std::chrono::steady_clock::now() < deadline) {
        std::vector<core::Event> events = stream->pull();
        answer.add(std::move(events), stream->progress());
      }
    });
    raise_if_interrupted();
    if (goes_on()) nb::module_::import_("spectrail.threads").attr("raise_if_cancelled")();
  }
}

template <class Input>
nb::tuple run_whole(const Plan& plan, Input make_input) {
  std::optional<core::Stream> stream;
  Answer answer;
  work(stream, answer, SIZE_MAX, [&] { stream.emplace(plan.plan, plan.limits, make_input()); });
  return answer.take();
}

audio::StoredSound part_of(std::shared_ptr<const Spool> file, const Segment& segment) {
  if (!segment) return {std::move(file)};
  return {std::move(file), audio::Segment{segment->first, segment->second}};
}

nb::tuple run_on_samples(const Plan& plan, nb::handle samples) {
  const Buffer buffer(samples);
  return run_whole(plan, [&] { return buffer.bytes(); });
}

nb::tuple run_on_bytes(const Plan& plan, nb::handle content, const Segment& segment) {
  const Buffer buffer(content);
  return run_whole(plan, [&] { return part_of(audio::make_spool_view(buffer.bytes()), segment); });
}

nb::tuple run_on_path(const Plan& plan, const nb::bytes& path, const Segment& segment) {
  const std::string name(view_of(path));
  return run_whole(plan, [&] {
    if (!segment) return audio::StoredSound{dataset::open_local(name)};
    const std::shared_ptr<audio::Recording> recording = recording_at(name);
    audio::StoredSound sound = part_of(recording->file(), segment);
    sound.recording = recording;
    return sound;
  });
}

// For input that comes in pieces. One thread at a time.
class PushedStream {
 public:
  PushedStream(std::shared_ptr<Plan> plan, size_t max_bytes)
      : plan_(std::move(plan)), max_bytes_(max_bytes), arrays_(plan_->plan.input_arrays()) {
    work(stream_, answer_, max_bytes_, [&] { stream_.emplace(plan_->plan, plan_->limits); });
  }

  void push(nb::handle piece) {
    const Buffer buffer(piece);
    feed([&] { return std::string(buffer.bytes()); }, false);
  }

  void push_rows(const std::string& name, int64_t first_row, const std::vector<int64_t>& shape,
                 const std::string& kind, nb::handle values) {
    const Buffer buffer(values);
    const DataType type = kind == "c"   ? DataType::kComplex64
                          : kind == "i" ? DataType::kInt32
                                        : DataType::kFloat32;
    feed(
        [&] {
          arrays_.add(core::Rows{name, type, shape, first_row, buffer.bytes()});
          return arrays_.take(false);
        },
        false);
  }

  void close() {
    feed([&] { return plan_->plan.input_arrays().empty() ? "" : arrays_.take(true); }, true);
  }

  bool has_work() const { return stream_ && stream_->has_work(); }
  void resume() {
    work(stream_, answer_, max_bytes_, [] {});
  }
  nb::tuple take() { return answer_.take(); }

 private:
  template <class MakeBytes>
  void feed(MakeBytes make_bytes, bool last) {
    work(stream_, answer_, max_bytes_, [&] {
      if (stream_) stream_->push(make_bytes(), last);
    });
  }

  std::shared_ptr<Plan> plan_;
  size_t max_bytes_;
  core::ModelInput arrays_;
  std::optional<core::Stream> stream_;
  Answer answer_;
};

// The bytes of each of a compact model's arrays, by its name.
nb::dict expand_compact(const nb::bytes& serialized, nb::handle code) {
  const auto model = std::get<SinesModel>(core::to_model(parse<v1::Model>(view_of(serialized))));
  validate(model);
  const std::vector<SinesField> fields = fields_of(model);
  CompactDecoder decoder(model);
  decoder.add(Buffer(code).bytes());
  CompactDecoder::Arrays whole(fields.size());
  without_gil([&] {
    for (auto arrays = decoder.take(); !arrays.empty(); arrays = decoder.take()) {
      for (size_t i = 0; i < arrays.size(); ++i)
        whole[i].insert(whole[i].end(), arrays[i].begin(), arrays[i].end());
    }
    decoder.require_end();
  });
  nb::dict named;
  for (size_t i = 0; i < fields.size(); ++i)
    named[to_text(fields[i].name)] =
        nb::bytearray(whole[i].data(), whole[i].size() * sizeof(float));
  return named;
}

}  // namespace

void define_streams(nb::module_& module) {
  using nb::literals::operator""_a;
  nb::class_<Plan>(module, "Plan")
      .def("result_names", [](const Plan& own) { return own.plan.result_names(); })
      .def("run_on_samples", run_on_samples)
      .def("run_on_bytes", run_on_bytes, "content"_a, "segment"_a.none())
      .def("run_on_path", run_on_path, "path"_a, "segment"_a.none());
  module.def("make_plan", make_plan);
  module.def("expand_compact", expand_compact);
  nb::class_<PushedStream>(module, "Stream")
      .def(nb::init<std::shared_ptr<Plan>, size_t>())
      .def("push", &PushedStream::push)
      .def("push_rows", &PushedStream::push_rows)
      .def("close", &PushedStream::close)
      .def("has_work", &PushedStream::has_work)
      .def("resume", &PushedStream::resume)
      .def("take", &PushedStream::take);
}

}  // namespace spectrail::python
