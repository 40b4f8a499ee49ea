#include "kernels/cuda/chain.h"

#include <nvtx3/nvToolsExt.h>

#include <algorithm>

#include "kernels/cuda/map_kernels.h"
#include "kernels/cuda/stages.h"

namespace spectrail::cuda {
namespace {

// Stretches of floats that one launch copies or zeroes.
class Copies {
 public:
  explicit Copies(Lane& lane) : lane_(&lane) {}

  void add(const float* from, int64_t count, float* to) {
    segments_.push_back({from, to, count, block_count_});
    block_count_ += (count + kCopiedFloatsInBlock - 1) / kCopiedFloatsInBlock;
  }

  void queue() const {
    if (block_count_ == 0) return;
    lane_->run(CopySegments{lane_->arena.to_upload<Segment>(segments_), block_count_},
               "launching copy_segments");
  }

 private:
  Lane* lane_;
  std::vector<Segment> segments_;
  int64_t block_count_ = 0;
};

class ChainLayout {
 public:
  ChainLayout(Lane& lane, std::span<Graph* const> graphs)
      : lane_(lane), arena_(lane.arena), graphs_(graphs) {
    schedule_.make(graphs);
  }

  void lay_out() {
    for (Graph* const graph : graphs_) place_host_arrays(*graph);
    for (const Launch launch : schedule_.launches()) {
      outputs_.clear();
      for (size_t i = 0; i < output_count(launch); ++i) {
        const int64_t floats = output_floats(launch, i);
        // One that is wanted nearly whole is written straight into the download.
        const bool is_wanted = arena_.downloads() && 10 * wanted_floats(launch, i) > 9 * floats;
        outputs_.push_back(is_wanted ? arena_.to_download(floats)
                                     : arena_.on_device<float>(floats));
        place_output(launch, i, outputs_.back().data);
      }
      const int64_t mark = arena_.mark();
      find_inputs(launch);
      launch[0].call->stage != nullptr ? queue_stage(launch) : queue_maps(launch);
      arena_.go_back_to(mark);
    }
    if (arena_.downloads()) gather_results();
  }

 private:
  // Only the part of each that is read goes up, once.
  void place_host_arrays(Graph& graph) {
    std::vector<std::pair<int64_t, int64_t>> ranges(graph.arrays.size(), {INT64_MAX, 0});
    for (const Piece& piece : graph.pieces) {
      if (piece.array == Piece::kZeros) continue;
      auto& [begin, end] = ranges[piece.array];
      begin = std::min(begin, piece.offset);
      end = std::max(end, piece.offset + piece.count);
    }
    for (auto range = ranges.begin(); Array & array : graph.arrays) {
      const auto [begin, end] = *range++;
      if (array.host == nullptr || end == 0) continue;
      const std::span<const float> host(array.host, array.count);
      array.data = array.table_id != 0
                       ? lane_.tables.get(array.table_id, host).data
                       : arena_.to_upload(host.subspan(begin, end - begin)).data - begin;
    }
  }

  static int64_t wanted_floats(Launch launch, size_t output) {
    int64_t floats = 0;
    for (const auto& [graph, call] : launch) {
      const int array = call->first_output + static_cast<int>(output);
      int64_t own = 0;
      for (const Result& result : graph->results)
        own += result.piece.array == array ? result.piece.count : 0;
      floats += std::min(own, graph->arrays[array].count);
    }
    return floats;
  }

  // An input is copied only if its pieces lie apart.
  void find_inputs(Launch launch) {
    Copies copies(lane_);
    std::vector<View> views;
    for (const auto& [graph, call] : launch) {
      for (const Input& input : graph->inputs_of(*call)) {
        View& view =
            views.emplace_back(graph->data_of(input), input.position, input.step, input.length);
        if (view.data != nullptr) continue;
        float* packed = arena_.on_device<float>(input.count).data;
        view.data = packed;
        for (const Piece& piece : graph->pieces_of(input)) {
          copies.add(graph->data_of(piece), piece.count, packed);
          packed += piece.count;
        }
      }
    }
    copies.queue();
    const View* const on_device = arena_.to_upload<View>(views).data;
    batch_.clear();
    for (size_t first = 0; const auto& [graph, call] : launch) {
      batch_.add(make_run(*call, on_device + first, first < views.size() ? views[first] : View(),
                          arena_.whole().data));
      first += call->end_input - call->first_input;
    }
  }

  void queue_stage(Launch launch) {
    std::vector<std::byte> settings;
    for (const auto& [graph, call] : launch)
      settings.insert(settings.end(), call->settings.begin(), call->settings.end());
    const Stage& stage = *launch[0].call->stage;
    const StageBatch batch{
        lane_,
        stage.id,
        batch_,
        {{arena_.to_upload<Run>(batch_.runs()), batch_.row_count()}, arena_.whole(), outputs_[0]},
        outputs_,
        arena_.to_upload<std::byte>(settings)};
    std::visit([&](const auto& plan) { queue(batch, plan); }, stage.plan);
  }

  void queue_maps(Launch launch) {
    const Formula& first = launch[0].call->formula;
    const auto queue_kind = [&]<class Map>(const Map& /*kind*/) {
      std::vector<maps::MapRun<Map>> runs;
      int64_t unit_count = 0;
      float* output = outputs_[0].data;
      for (auto run = batch_.runs().begin(); const auto& [graph, call] : launch) {
        runs.push_back(
            {std::get<Map>(call->formula), *run++, output, call->width, call->carry_floats});
        runs.back().run.first_row = std::exchange(unit_count, unit_count + units_of(runs.back()));
        output += graph->arrays[call->first_output].count;
      }
      lane_.run(RunMaps{first.index(), arena_.to_upload<maps::MapRun<Map>>(runs).data,
                        std::ssize(runs), unit_count},
                "launching a map");
    };
    std::visit(queue_kind, static_cast<const maps::Any&>(first));
  }

  void gather_results() {
    Copies copies(lane_);
    for (Graph* const graph : graphs_) {
      for (Result& result : graph->results) {
        const Piece piece = result.piece;
        if (piece.array == Piece::kZeros || graph->arrays[piece.array].host != nullptr) continue;
        const float* from = graph->data_of(piece);
        if (arena_.downloaded(from) == nullptr) {
          float* const to = arena_.to_download(piece.count).data;
          copies.add(std::exchange(from, to), piece.count, to);
        }
        result.data = arena_.downloaded(from);
      }
    }
    copies.queue();
  }

  Lane& lane_;
  Arena& arena_;
  std::span<Graph* const> graphs_;
  Schedule schedule_;
  // Of the current launch.
  std::vector<DeviceArray<float>> outputs_;
  RaggedBatch batch_;
};

// Shows in Nsight Systems, and costs a branch when no profiler is attached.
class ProfilerRange {
 public:
  explicit ProfilerRange(const char* name) { nvtxRangePushA(name); }
  ~ProfilerRange() { nvtxRangePop(); }
  ProfilerRange(const ProfilerRange&) = delete;
  ProfilerRange& operator=(const ProfilerRange&) = delete;
};

}  // namespace

void lay_out_graphs(Lane& lane, std::span<Graph* const> graphs) {
  const ProfilerRange range("lay out a batch");
  lane.tables.trim();
  lane.actions.clear();
  ChainLayout layout(lane, graphs);
  lane.arena.begin_measuring();
  layout.lay_out();
  lane.arena.begin_filling();
  layout.lay_out();
}

void queue_batch(Lane& lane) {
  const ProfilerRange range("queue a batch");
  lane.tables.upload();
  lane.arena.upload();
  for (const auto& action : lane.actions) action();
  lane.arena.download();
}

}  // namespace spectrail::cuda
