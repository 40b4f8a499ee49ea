// The C++ client against a real server on loopback.
#include "client/cpp/client.h"

#include <grpc/grpc.h>

#include <future>

#include "kernels/cpu/cpu_backend.h"
#include "server/rpc/server.h"
#include "tests/support/caller.h"

namespace spectrail::test {
namespace {

using testing::HasSubstr;

class ClientTest : public testing::Test {
 protected:
  ClientTest() {
    config.add_features("stft");
    config.mutable_pcm()->set_sample_rate_hz(kRateHz);
  }

  std::string address() const { return "127.0.0.1:" + std::to_string(server.port()); }

  bool all_calls_close() const {
    return eventually([&] { return client.info().open_call_count() == 0; });
  }

  engine::Engine engine{2};
  rpc::Server server{engine, "127.0.0.1:0"};
  Client client{address()};
  v1::AnalyzeConfig config;
};

TEST_F(ClientTest, RoundTripsMoreThanTheTransportBuffers) {
  const Samples clip = noise(3'000'001, 1);
  for (const Client& caller : {client, Client(server.channel())}) {
    const v1::AnalyzeResponse analysis = caller.analyze(config, memory_source(to_bytes(clip)));
    v1::SynthesizeConfig inverse;
    *inverse.mutable_model() = analysis.summary().models(0);
    const v1::SynthesizeResponse sound =
        caller.synthesize(inverse, tensor_source(find_tensor(analysis.tensors(), "stft")));
    EXPECT_LT(error_db(to_floats(find_tensor(sound.tensors(), "waveform").data()), clip), -120);
    EXPECT_EQ(sound.summary().sample_count(), 3'000'001);
    EXPECT_EQ(sound.header().sample_rate_hz(), kRateHz);
  }
}

TEST_F(ClientTest, SplitsIntoBandsAndSendsThemBackInStep) {
  const Samples clip = noise(1'000'001, 1);
  config.set_features(0, "bands");
  config.mutable_bands()->set_layout("bark");
  const v1::AnalyzeResponse analysis = client.analyze(config, memory_source(to_bytes(clip)));
  v1::SynthesizeConfig inverse;
  *inverse.mutable_model() = analysis.summary().models(0);
  const v1::SynthesizeResponse sound =
      client.synthesize(inverse, tensor_source(analysis.tensors()));
  EXPECT_LT(error_db(to_floats(sound.tensors(0).data()), clip), -80);

  v1::DesignRequest question;
  *question.mutable_bands()->mutable_options() = config.bands();
  question.mutable_bands()->set_sample_rate_hz(kRateHz);
  EXPECT_EQ(client.design(question).bands().bank().bands_size(), analysis.tensors_size());
  EXPECT_THROW(client.design({}), CallError);
}

TEST_F(ClientTest, TransformsALongClip) {
  Samples clip = noise(2'000'000, 1);
  v1::TransformConfig halve;
  *halve.mutable_pcm() = config.pcm();
  halve.mutable_filter()->add_keyframes()->add_taps(0.5F);
  const v1::TransformResponse sound = client.transform(halve, memory_source(to_bytes(clip)));
  for (float& sample : clip) sample /= 2;
  EXPECT_LT(error_db(to_floats(sound.tensors(0).data()), clip), -120);
}

TEST_F(ClientTest, ConcurrentCallsEqualTheLibraryWhileBadOnesFailAlone) {
  std::deque<std::future<v1::AnalyzeResponse>> calls;
  for (uint32_t i = 0; i < 24; ++i) {
    calls.push_back(std::async(std::launch::async, [this, i] {
      Samples clip = noise(1000 + 9000 * i, i);
      if (i % 3 == 0) clip.back() = NAN;
      return client.analyze(config, memory_source(to_bytes(clip)));
    }));
  }
  for (uint32_t i = 0; i < 24; ++i) {
    try {
      const Samples stft = to_floats(calls[i].get().tensors(0).data());
      EXPECT_NE(i % 3, 0);
      EXPECT_TRUE(same_bits(
          stft, analyze(*make_cpu_backend(), make_spec({"stft"}), noise(1000 + 9000 * i, i))
                    .arrays.at("stft")));
    } catch (const CallError& error) {
      EXPECT_EQ(i % 3, 0);
      EXPECT_EQ(error.code(), grpc::StatusCode::INVALID_ARGUMENT);
      EXPECT_THAT(error.what(), HasSubstr(fmt::format("sample {} is NaN", 999 + 9000 * i)));
    }
  }
  EXPECT_TRUE(all_calls_close());
}

TEST_F(ClientTest, ALiveSourceGetsFramesBeforeItEnds) {
  Bell answered;
  int pieces = 0;
  const AudioSource microphone = [&](std::string& bytes) {
    if (pieces > 0) answered.wait();
    bytes = to_bytes(noise(2048, pieces));
    return ++pieces < 5;
  };
  int64_t frames = 0;
  client.analyze(config, microphone, [&](const v1::AnalyzeResponse& response) {
    for (const v1::Tensor& tensor : response.tensors()) frames += tensor.shape(0);
    if (frames > 0) answered.ring();
  });
  EXPECT_EQ(frames, 21);
}

TEST_F(ClientTest, AnExceptionFromEitherSideCancelsTheCallAndPassesThrough) {
  const auto fails_after = [](int pieces) -> AudioSource {
    return [pieces](std::string& bytes) mutable {
      if (pieces-- == 0) throw std::domain_error("the disk is gone");
      bytes.assign(100'000, '\0');
      return true;
    };
  };
  EXPECT_THROW(client.analyze(config, fails_after(0)), std::domain_error);
  EXPECT_THROW(client.analyze(config, fails_after(3)), std::domain_error);
  EXPECT_THROW(
      client.analyze(config, fails_after(10'000), [](auto&) { throw std::range_error("full"); }),
      std::range_error);
  EXPECT_TRUE(all_calls_close());
}

TEST_F(ClientTest, ASecondServerCannotTakeThePort) {
  EXPECT_THAT(rejection([&] { const rpc::Server second(engine, address()); }),
              HasSubstr("cannot listen on"));
}

TEST_F(ClientTest, SendsItsToken) {
  const rpc::Server guarded(engine, std::nullopt, {.tokens = {rpc::Token{"word"}}});
  EXPECT_EQ(Client(guarded.channel(), {.token = "word"}).info().thread_count(), 2);
  EXPECT_THAT(
      [&] { Client(guarded.channel(), {.token = "wore"}).info(); },
      testing::Throws<CallError>(testing::Property(&CallError::code, grpc::UNAUTHENTICATED)));
}

TEST_F(ClientTest, TriesAgainWhileTheServerIsBusy) {
  engine::Engine small(1, {}, core::log_nothing, {.calls = 1});
  std::atomic<int> refusal_count = 0;
  const rpc::Server busy(small, std::nullopt, {}, [&](const rpc::CallRecord& call) {
    if (call.status == "RESOURCE_EXHAUSTED") ++refusal_count;
  });
  const std::string clip = to_bytes(noise(999, 1));
  // Its second piece is asked for once it is in, and holds the only place for three refusals.
  Bell is_in;
  auto holder = std::async(std::launch::async, [&, piece_count = 0]() mutable {
    Client(busy.channel()).analyze(config, [&](std::string& bytes) {
      bytes = clip;
      if (++piece_count == 1) return true;
      is_in.ring();
      EXPECT_TRUE(eventually([&] { return refusal_count >= 3; }));
      return false;
    });
  });
  is_in.wait();
  EXPECT_THAT(
      [&] { Client(busy.channel(), {.patience = {}}).analyze(config, memory_source(clip)); },
      testing::Throws<CallError>(testing::Property(&CallError::is_busy, true)));
  EXPECT_EQ(Client(busy.channel()).analyze(config, memory_source(clip)).summary().sample_count(),
            999);
  holder.get();
}

// Shutting gRPC down now and then takes ten seconds, which a program's exit must not wait for.
TEST(Lifetime, TheLastClientLeavesGrpcRunning) {
  {
    const Client unused("127.0.0.1:1");
  }
  EXPECT_TRUE(grpc_is_initialized());
}

TEST(Lifetime, TheLastServerLeavesGrpcRunning) {
  engine::Engine engine(1);
  {
    const rpc::Server unused(engine, "127.0.0.1:0");
  }
  EXPECT_TRUE(grpc_is_initialized());
}

}  // namespace
}  // namespace spectrail::test
