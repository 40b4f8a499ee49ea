#include "server/engine/batcher.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <map>
#include <string>

namespace spectrail::engine {
namespace {

// Streams are letters.
class BatcherTest : public testing::Test {
 protected:
  void add_step(char stream, const int& kind, size_t bytes) {
    batcher.add({stream, Step{&kind, nullptr, bytes}});
  }
  void add_host_work(char stream) { batcher.add({stream, std::nullopt}); }

  std::string take(size_t batch_bytes) { return take({true, true, batch_bytes}); }

  std::string take(Capacity capacity) {
    std::string streams;
    for (const auto& task : batcher.take(capacity)) streams += task.owner;
    return streams;
  }

  int mel = 0;
  int stft = 0;
  Batcher<char> batcher;
};

TEST_F(BatcherTest, LiveStreamsComeFirstButCannotStopTheRest) {
  constexpr int kRow = Batcher<char>::kMaxLiveTasksInARow;
  add_step('a', mel, 1);
  add_host_work('b');
  std::string order;
  for (int turn = 0; turn < 2 * kRow + 2; ++turn) {
    if (order.empty() || order.back() == 'x') batcher.add({'x', Step{&mel, nullptr, 1}, true});
    order += take(100);
  }
  EXPECT_EQ(order, std::string(kRow, 'x') + "a" + std::string(kRow, 'x') + "b");
}

TEST_F(BatcherTest, WorkThatKeepsItsPlaceStillYieldsToLiveStreams) {
  add_host_work('a');
  batcher.add({'x', std::nullopt, true});
  batcher.add_first({'b', std::nullopt});
  for (const char* const expected : {"x", "b", "a"}) EXPECT_EQ(take(100), expected);
}

TEST_F(BatcherTest, ALoneStepGoesAtOnce) {
  EXPECT_EQ(take(100), "");
  add_step('a', mel, 1);
  EXPECT_EQ(take(100), "a");
  EXPECT_TRUE(batcher.empty());
}

TEST_F(BatcherTest, OnlyStepsOfOneStageAreMerged) {
  add_step('a', mel, 10);
  add_step('b', stft, 10);
  add_host_work('c');
  add_step('d', mel, 10);
  add_step('e', stft, 10);
  add_host_work('f');
  EXPECT_EQ(take(100), "ad");
  EXPECT_EQ(take(100), "be");
  EXPECT_EQ(take(100), "c");
  EXPECT_EQ(take(100), "f");
}

TEST_F(BatcherTest, ABatchStopsAtItsBudgetAndNoStepJumpsTheQueue) {
  add_step('a', mel, 50);
  add_step('b', mel, 50);
  add_step('c', mel, 60);
  add_step('d', mel, 500);
  add_step('e', mel, 1);
  EXPECT_EQ(take(100), "ab");
  EXPECT_EQ(take(100), "c");
  EXPECT_EQ(take(100), "d");
  EXPECT_EQ(take(100), "e");
}

TEST_F(BatcherTest, StreamsThatKeepComingBackTakeTurns) {
  for (const char stream : {'a', 'b', 'c'}) add_step(stream, mel, 50);
  std::string order;
  for (int round = 0; round < 3; ++round) {
    for (const char stream : take(100)) {
      order += stream;
      add_step(stream, mel, 50);
    }
  }
  EXPECT_EQ(order, "abcabc");
}

TEST_F(BatcherTest, WorkersDecodeWhileStepsPileUpForTheGpu) {
  const Capacity worker{.host_work = true, .steps = false};
  const Capacity gpu{.host_work = false, .steps = true, .batch_bytes = 100};
  add_step('a', mel, 10);
  add_host_work('b');
  EXPECT_EQ(take(worker), "b");
  add_step('b', mel, 10);
  EXPECT_EQ(take(worker), "");
  add_host_work('c');
  EXPECT_EQ(take(gpu), "ab");
  EXPECT_EQ(take(gpu), "");
}

// Each stream comes back after its task, whose cost is its own. Gives the seconds that each has
// had.
std::map<char, double> share_out(const std::map<char, std::pair<Caller, double>>& streams) {
  Shares shares;
  std::map<char, Share> own_shares;
  Batcher<char> batcher;
  for (const auto& [name, stream] : streams) {
    own_shares[name] = shares.of(stream.first);
    batcher.add({.owner = name, .share = &own_shares[name]});
  }
  std::map<char, double> seconds;
  for (double now_s = 1e6; now_s < 1e6 + 100;) {
    const auto task = batcher.take({true, true, 0}).at(0);
    const double cost_s = streams.at(task.owner).second;
    now_s += cost_s;
    seconds[task.owner] += cost_s;
    task.share->client->add(cost_s, now_s);
    task.share->connection->add(cost_s, now_s);
    batcher.add(task);
  }
  return seconds;
}

TEST(Shares, AreEqualByClientAndThenByConnectionWhateverTasksCost) {
  const std::map<char, double> seconds = share_out({{'a', {{"one", "x"}, 0.001}},
                                                    {'b', {{"two", "x"}, 0.02}},
                                                    {'c', {{"two", "y"}, 0.002}},
                                                    {'d', {{"two", "y"}, 0.002}}});
  EXPECT_NEAR(seconds.at('a'), 50, 3);
  EXPECT_NEAR(seconds.at('b'), 25, 3);
  EXPECT_NEAR(seconds.at('c'), 12.5, 2);
  EXPECT_NEAR(seconds.at('d'), 12.5, 2);
}

TEST(Shares, FadeAndOutlastACall) {
  Shares shares;
  shares.of({"early"}).client->add(100, 0);
  shares.of({"late"}).client->add(0.01, 10);
  EXPECT_TRUE(shares.of({"new"}).is_behind(shares.of({"early"})));
  EXPECT_TRUE(shares.of({"early"}).is_behind(shares.of({"late"})));
}

TEST_F(BatcherTest, PassesOverSlowTasksIfAskedAndOverClientsAtTheirQuota) {
  const Share full{.max_threads = 1};
  full.client->running_count = 1;
  batcher.add({.owner = 'a', .share = &full});
  batcher.add({.owner = 'b', .is_slow = true});
  add_host_work('c');
  EXPECT_EQ(take({.host_work = true, .slow_tasks = false}), "c");
  EXPECT_EQ(take(100), "b");
  EXPECT_EQ(take(100), "");
  full.client->running_count = 0;
  EXPECT_EQ(take(100), "a");
}

}  // namespace
}  // namespace spectrail::engine
