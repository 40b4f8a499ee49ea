// Stand-ins for an ffmpeg that misbehaves. tests/python covers the real one.
#include <sys/wait.h>
#include <unistd.h>

#include <filesystem>
#include <fstream>
#include <thread>

#include "server/audio/decode/part.h"
#include "tests/support/signals.h"

namespace spectrail::test {
namespace {

using namespace std::chrono_literals;

class Ffmpeg : public testing::Test {
 protected:
  Ffmpeg() { file_.append(std::vector<std::byte>(1 << 22)); }  // more than a socket holds
  ~Ffmpeg() override {
    std::filesystem::remove(path_);
    EXPECT_EQ(waitpid(-1, nullptr, WNOHANG), -1) << "a child is left";
  }

  // It writes one sample of 1.0, at 256 Hz, and then runs `rest`.
  std::unique_ptr<audio::Part> start(std::string_view rest,
                                     std::chrono::milliseconds patience = 60s) {
    std::ofstream(path_) << "#!/bin/sh\n"
                         << R"(printf '.snd\0\0\0\30\0\0\0\0\0\0\0\6\0\0\1\0\0\0\0\1\77\200\0\0')"
                         << "\n"
                         << rest << "\n";
    std::filesystem::permissions(path_, std::filesystem::perms::owner_all);
    return audio::open_with_ffmpeg(audio::Slice(file_), "refused", {path_, patience});
  }

  std::string failure_of(std::string_view rest, std::chrono::milliseconds patience = 60s) {
    try {
      start(rest, patience)->read(2, samples);
    } catch (const Error& error) {
      return error.what();
    }
    return "none";
  }

  Samples samples;

 private:
  MemorySpool file_;
  std::string path_ = fmt::format("{}/ffmpeg-{}", testing::TempDir(), getpid());
};

TEST_F(Ffmpeg, ThatHangsIsKilledAtTheTimeLimit) {
  for (const char* const rest : {"exec sleep 600", "exec sleep 600 >&- 2>&-", "exec yes >&2"}) {
    EXPECT_THAT(failure_of(rest, 100ms), testing::HasSubstr("time limit")) << rest;
  }
}

TEST_F(Ffmpeg, ThatDiesFailsTheFileInsteadOfShorteningIt) {
  for (const char* const rest : {"kill -9 $$", "echo '[error] stopped' >&2; exit 255", "exit 1"}) {
    EXPECT_THAT(failure_of(rest), testing::HasSubstr("before the file's end")) << rest;
  }
}

TEST_F(Ffmpeg, IsNotBlamedForASlowReaderAndItsComplaintsStayText) {
  const auto decoder =
      start(R"(printf '[warning] a\n[aac @ 0x1] [error] bad\33\377\n[error] b\n' >&2)", 2s);
  std::this_thread::sleep_for(2100ms);
  decoder->read(2, samples);
  EXPECT_EQ(samples, Samples{1});
  EXPECT_EQ(decoder->take_damage().warning(), R"(the file is damaged or cut short: "bad\x1b\xff")");
}

TEST_F(Ffmpeg, EndsWithItsCall) {
  const auto decoder = start("exec cat /dev/zero");
  decoder->read(2, samples);
  EXPECT_EQ(samples, (Samples{1, 0}));
}

}  // namespace
}  // namespace spectrail::test
