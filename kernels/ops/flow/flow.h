// Every operation is a flow: a graph of nodes, each of which reads buffers and writes one through a
// stage or a map. So an analysis of many stages reads as plain sequential code. A step takes some
// input through all the nodes at once, and a back end keeps what lies between them.
#pragma once

#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "kernels/ops/flow/ring_buffer.h"
#include "kernels/ops/flow/table.h"
#include "kernels/ops/operation.h"
#include "kernels/ops/results.h"

namespace spectrail {

class Node;
struct Formula;

using SharedStage = std::shared_ptr<const Stage>;

// The one stage of key.plan().
template <class Key>
SharedStage stage_of(const Key& key) {
  struct Keyed final : Stage {
    explicit Keyed(const Key& from) : Stage(from.plan()) {}
  };
  return shared_stage<Keyed>(key);
}

// Frames lie where a framing puts them, whatever their own length.
struct FrameGrid {
  // Frame i is centred on sample i * hop.
  static FrameGrid centred(int hop) { return {{.n_fft = 2, .window_length = 2, .hop = hop}}; }

  int hop() const { return framing.hop; }
  int64_t centre(int64_t frame) const {
    return framing.window_start(frame) + framing.window_length / 2;
  }
  Count count(const RingBuffer& samples) const {
    return {&samples, [*this](int64_t size) { return framing.frame_count(size); }};
  }
  Tap frames(RingBuffer& samples, int length) const {
    return {&samples, length,
            [first = centre(0) - length / 2, step = int64_t{hop()}](int64_t frame) {
              return first + frame * step;
            }};
  }

  Framing framing;
};

struct RowOptions {
  Table table;
  std::optional<Count> length;   // for Row::length; by default, the size of the count's buffer
  int64_t carry_floats = 0;      // of a formula
  bool ends_with_carry = false;  // the last carry follows the last row
  bool is_burst = false;         // its rows all become ready at once, and are given out in steps
  bool joins_rows = false;       // a formula gets a step's rows as one, whose index is the first's
  std::function<void(Formula&)> update;  // before each step's call
};

// What becomes of a feature's array in the results.
struct ArrayNaming {
  std::map<std::string, std::string> names;  // that replace features' own
  std::string suffix;
  std::vector<std::string> float16_features;
};

// Adds to an operation's input within its steps.
class Feeder {
 public:
  virtual ~Feeder() = default;

  // Before the nodes. It keeps to the pass's input limit, and says there if it has more.
  virtual void plan(Pass& pass, RingBuffer& input) = 0;
  // Once that step has run. If this is false, the step is dropped.
  virtual bool is_sound(const Graph& graph) = 0;
  virtual void commit() = 0;
};

// What the flows of one operation share.
struct FlowParts {
  FlowParts(const FlowParts&) = delete;
  FlowParts& operator=(const FlowParts&) = delete;
  explicit FlowParts(Results& own_results);
  ~FlowParts();

  Results& results;
  std::vector<std::unique_ptr<Node>> nodes;
  std::unique_ptr<Feeder> feeder;
  const void* kind = nullptr;  // its first stage
  bool has_work = false;       // or may have, as after a push

  // They get each push, with the place of its first float, and last an empty one. They throw Error
  // for input that is wrong.
  std::vector<std::function<void(std::span<const float> rows, int64_t first)>> input_checks;
  std::vector<std::function<void(int64_t row_count)>> expectations;
  // Once all is computed.
  std::vector<std::function<void()>> reports;

  // Operations that nodes feed on the host. They take their steps before the flow's next one.
  std::vector<std::function<std::optional<Step>(size_t budget_bytes, bool has_ended)>> followers;

  ArrayNaming naming;
  // If set, it gets each array's buffer, and no rows go to the host.
  std::function<void(const ArrayInfo& array, RingBuffer& rows)> divert_array;

  // These count only if the results have no other arrays than so many.
  size_t span_array_count = 0;
  std::function<SpanPlan()> plan_spans;
  std::function<void(const Block& rows)> take_span_rows;
};

// Adds nodes to an operation, after those that they read. The buffers that it returns last as long
// as the operation.
class Flow {
 public:
  Flow(FlowParts& own_parts, RingBuffer& own_input) : parts(own_parts), input(own_input) {}

  // The same operation, seen from another input.
  Flow on(RingBuffer& buffer) const { return {parts, buffer}; }

  // Rows of `width` floats, by one of kernels/formulas/maps.
  RingBuffer& map(Count count, std::vector<Tap> taps, int64_t width, const Formula& formula,
                  RowOptions options = {});

  // The taps must be as the stage's plan says. Of its outputs, this is the one that it has.
  RingBuffer& compute(Count count, std::vector<Tap> taps, SharedStage stage,
                      RowOptions options = {});

  // `count` floats of a buffer, from `first` on. Nothing is copied.
  RingBuffer& slice(RingBuffer& buffer, int64_t first, Count count);

  Node& add(std::unique_ptr<Node> node, const Stage* stage = nullptr);

  Report& report() const { return parts.results.report; }

  FlowParts& parts;
  RingBuffer& input;
};

// One for each channel of a sound.
using Flows = std::vector<Flow>;
// The channels of one sound, all equally long.
using Sound = std::vector<RingBuffer*>;

Flows flows_of(const Flow& flow, const Sound& sound);
Sound inputs_of(const Flows& flows);

// The flow's input has rows of `width` floats for each channel in turn.
Flows split_channels(Flow& flow, int channel_count, int64_t width = 1);
// Or it has blocks, with rows of these arrays.
Flows split_channels(Flow& flow, int channel_count, std::span<const InputArray> arrays);

// The rows of the taps, side by side. They must lie evenly.
RingBuffer& concatenate(Flow& flow, const Count& count, std::vector<Tap> taps);
RingBuffer& interleave(Flow& flow, const Sound& channels, int64_t width = 1);

// Value by value, of taps that are equally long.
RingBuffer& sum(Flow& flow, const Count& count, const std::vector<Tap>& terms);
RingBuffer& multiply(Flow& flow, const Count& count, const Tap& first, const Tap& second);

// One value, once the buffer is whole.
RingBuffer& maximum_of(Flow& flow, RingBuffer& values);

// `build` adds the nodes. The results must outlive the operation.
std::unique_ptr<Operation> make_flow_operation(Results& results,
                                               const std::function<void(Flow&)>& build);

}  // namespace spectrail
