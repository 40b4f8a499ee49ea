// ffmpeg as a child, which sees nothing but the file's bytes.
#include <arpa/inet.h>
#include <sys/wait.h>

#include <array>
#include <bit>
#include <system_error>

#include "kernels/support/error.h"
#include "server/audio/decode/child.h"
#include "server/audio/decode/part.h"
#include "server/audio/decode/payload.h"

namespace spectrail::audio {
namespace {

// None of these refers to other files, as playlists do.
constexpr const char* kDemuxers =
    "aac,ac3,aiff,amr,ape,asf,au,avi,caf,dsf,dts,eac3,flac,flv,loas,matroska,mov,mp3,mpc,mpc8,mpeg,"
    "mpegts,nistsphere,ogg,rm,shn,tta,w64,wav,wv";
constexpr int kStatusAfterSignal = 255;

// Without the `file` protocol it can open no path, and the cache lets it seek in the pipe. AU is
// the simplest format that states its rate and channels.
std::vector<std::string> ffmpeg_command(const std::string& program) {
  const std::vector<std::vector<std::string>> parts{
      {program, "-nostdin", "-loglevel", "level+warning", "-threads", "1"},
      {"-protocol_whitelist", "cache,pipe", "-format_whitelist", kDemuxers},
      {"-read_ahead_limit", "-1", "-i", "cache:pipe:0"},
      {"-map", "0:a:0", "-map_metadata", "-1", "-codec", "pcm_f32be", "-f", "au", "pipe:1"}};
  std::vector<std::string> words;
  for (const auto& part : parts) words.insert(words.end(), part.begin(), part.end());
  return words;
}

// From a line such as "[aac @ 0x5581] [error] invalid band type". Where the header lets us
// measure the file, a short last packet means nothing.
std::optional<std::string> complaint_in(std::string_view line, bool is_measured) {
  const auto has = [&](std::string_view part) { return line.find(part) != std::string::npos; };
  // The cache says this of every pipe.
  if (has("Inner protocol failed")) return std::nullopt;
  const bool tells_of_cut = has("Packet corrupt") && !is_measured;
  if (!has("[error] ") && !has("[fatal] ") && !tells_of_cut) return std::nullopt;
  if (has("matches no streams")) return "it has no audio stream";
  if (has("Format not on whitelist")) return "its format is not an allowed one";
  while (line.starts_with('[') && has("] ")) line.remove_prefix(line.find("] ") + 2);
  if (line.starts_with("cache:pipe:0: ")) line.remove_prefix(line.find(' ') + 1);
  return quote(line);
}

// ffmpeg would go on without the bytes that it could not keep, and end as if all were well.
void require_a_whole_copy(std::string_view line) {
  for (const std::string_view words : {"in cache failed", "tempfile", "temporary file"}) {
    if (line.find(words) == std::string::npos) continue;
    throw Error(Fault::kDiskFull,
                "ffmpeg cannot write its copy of the file to /tmp, which may be full");
  }
}

class FfmpegDecoder final : public Part {
 public:
  FfmpegDecoder(Slice part, std::string_view refusal, const Ffmpeg& ffmpeg)
      : part_(std::move(part)),
        payload_(find_payload(part_)),
        child_(ffmpeg_command(ffmpeg.program), part_,
               [this](std::string_view line) {
                 require_a_whole_copy(line);
                 if (!complaint_) complaint_ = complaint_in(line, payload_.has_value());
               }),
        time_left_(ffmpeg.patience) {
    enum AuField : uint8_t { kMagic, kHeaderBytes, kSize, kEncoding, kRate, kChannels, kAuFields };
    std::array<uint32_t, kAuFields> header{};
    if (fill(std::span<uint32_t>(header)) < header.size()) {
      reject("{}; ffmpeg fails too: {}", refusal, complaint_.value_or("it finds no samples"));
    }
    format_ = {static_cast<int>(header[kRate]), static_cast<int>(header[kChannels])};
    const size_t note_bytes = header[kHeaderBytes] - sizeof header;
    require(format_.sample_rate_hz > 0 && format_.channel_count > 0 && note_bytes < 1024,
            "ffmpeg's output is not what was asked for");
    std::string note(note_bytes, '\0');
    read_bytes(note);
  }

  Format format() const override { return format_; }
  std::string codec() const override { return "other"; }
  int64_t size_bytes() const override { return part_.size(); }

  void read(int64_t count, std::vector<float>& samples) override {
    samples.resize(count * format_.channel_count);
    count = static_cast<int64_t>(fill(std::span(samples))) / format_.channel_count;
    samples.resize(count * format_.channel_count);
    time_left_ += std::chrono::nanoseconds(count * 1'000'000'000 / format_.sample_rate_hz);
    time_left_ = std::min<Child::Clock::duration>(time_left_, patience_);
    position_ += count;
    if (count == 0 && payload_) note(position_, payload_->cut());
    // Its messages do not keep step with its samples.
    if (complaint_)
      note(0,
           Damage{"", fmt::format("{}: {}", kIsDamagedOrCut, *complaint_), Damage::kAllThatFollow});
  }

 private:
  // With big-endian words. Gives their count.
  template <class Word>
  size_t fill(std::span<Word> words) {
    const size_t bytes = read_bytes({reinterpret_cast<char*>(words.data()), words.size_bytes()});
    for (Word& word : words) word = std::bit_cast<Word>(ntohl(std::bit_cast<uint32_t>(word)));
    return bytes / sizeof(Word);
  }

  // Only waiting uses up time, so a slow reader is not held against ffmpeg.
  size_t read_bytes(std::span<char> bytes) {
    const Child::Clock::time_point deadline = Child::Clock::now() + time_left_;
    const std::optional<size_t> count = child_.read(bytes, deadline);
    const std::optional<int> status = count && *count < bytes.size() ? child_.wait(deadline) : 0;
    if (!count || !status) {
      throw Error(Fault::kResourceExhausted,
                  fmt::format("ffmpeg passed its time limit: it fell {:g} s behind real time",
                              std::chrono::duration<double>(patience_).count()));
    }
    const bool is_explained = *status == 0 || complaint_;
    if (!WIFEXITED(*status) || WEXITSTATUS(*status) == kStatusAfterSignal || !is_explained) {
      throw Error(Fault::kInternal, "ffmpeg crashed or was stopped before the file's end");
    }
    time_left_ = deadline - Child::Clock::now();
    return *count;
  }

  Slice part_;
  std::optional<Payload> payload_;
  std::optional<std::string> complaint_;  // the first
  Child child_;
  Child::Clock::duration time_left_;
  Child::Clock::duration patience_ = time_left_;
  Format format_;
  int64_t position_ = 0;
};

}  // namespace

std::unique_ptr<Part> open_with_ffmpeg(const Slice& part, std::string_view refusal,
                                       const Ffmpeg& ffmpeg) {
  try {
    return std::make_unique<FfmpegDecoder>(part, refusal, ffmpeg);
  } catch (const std::system_error& error) {
    require(error.code() != std::errc::no_such_file_or_directory,
            "{}; to read rare formats, install ffmpeg", refusal);
    const bool may_pass = error.code() == std::errc::resource_unavailable_try_again ||
                          error.code() == std::errc::too_many_files_open;
    throw Error(may_pass ? Fault::kBusy : Fault::kResourceExhausted,
                "cannot start ffmpeg: " + error.code().message());
  }
}

}  // namespace spectrail::audio
