#include "client/dataset/inputs/manifests/commands.h"

#include <algorithm>
#include <cmath>
#include <deque>
#include <map>

#include "client/dataset/inputs/manifests/times.h"
#include "client/dataset/support/text.h"
#include "client/dataset/support/urls.h"
#include "kernels/support/error.h"

namespace spectrail::dataset {
namespace {

using Words = std::deque<std::string>;

// Takes it from the start of the command, as a shell would see it.
std::string take_shell_word(std::string_view& command) {
  const auto require_plain = [](std::string_view text, std::string_view special) {
    const size_t at = text.find_first_of(special);
    if (at != std::string_view::npos) reject("it needs a shell for its {}", text[at]);
  };
  require_plain(command.substr(0, 1), "~");
  std::string word;
  while (!command.empty() && command.find_first_of(" \t|") != 0) {
    const char c = command[0];
    size_t length = 1;
    if (c == '"' || c == '\'') {
      length = command.find(c, 1) + 1;
      require(length > 0, "a quote is not closed");
      require_plain(command.substr(0, length), c == '"' ? "$`" : "");
      word += command.substr(1, length - 2);
    } else if (c == '\\' && command.size() > 1) {
      word += command[length++];
    } else {
      require_plain(command.substr(0, 1), "$`;&<>()*?");
      word += c;
    }
    command.remove_prefix(length);
  }
  return word;
}

// The words of each program.
std::vector<Words> split_pipe(std::string_view command) {
  constexpr std::string_view kSilencer = "2>/dev/null";
  std::vector<Words> programs(1);
  while (!(command = trimmed(command)).empty()) {
    if (command.starts_with(kSilencer)) {
      command.remove_prefix(kSilencer.size());
    } else if (command.starts_with('|')) {
      command.remove_prefix(1);
      programs.emplace_back();
    } else {
      programs.back().push_back(take_shell_word(command));
    }
  }
  if (programs.back().empty()) programs.pop_back();
  return programs;
}

bool is_among(std::string_view word, std::string_view words) {
  return !word.empty() && std::ranges::count(split_at(words, ' '), word) > 0;
}

// Reads one program's words after another's, and notes what they do to the sound.
class Pipe {
 public:
  Location understand(std::string_view command) {
    static const std::map<std::string_view, void (Pipe::*)()> kPrograms{
        {"cat", &Pipe::cat},
        {"ffmpeg", &Pipe::ffmpeg},
        {"flac", &Pipe::flac},
        {"sox", &Pipe::sox},
        {"sph2pipe", &Pipe::sph2pipe}};
    for (Words& words : split_pipe(command)) {
      words_ = std::move(words);
      program_ = std::filesystem::path(take()).filename();
      require(kPrograms.contains(program_), "the program {} is not known", quote(program_));
      has_input_ = false;
      (this->*kPrograms.at(program_))();
    }
    require(!location_.path.empty(), "it names no file");
    if (remix_ != audio::Remix()) location_.remix = remix_;
    return location_;
  }

 private:
  std::string take() {
    require(!words_.empty(), "it ends too soon");
    std::string word = std::move(words_.front());
    words_.pop_front();
    return word;
  }

  void expect(bool is_understood, const std::string& word) const {
    require(is_understood, "what {} does with {} is not known", program_, quote(word));
  }

  void take_one_of(std::string_view allowed) {
    const std::string word = take();
    expect(is_among(word, allowed), word);
  }

  static bool is_flag(const std::string& word) { return word.size() > 1 && word[0] == '-'; }

  // Only the first program may name a file.
  void read_from(const std::string& word) {
    require(!std::exchange(has_input_, true) &&
                is_among(word, "- pipe: pipe:0") != location_.path.empty(),
            "it must read exactly one file");
    if (location_.path.empty()) location_.path = word;
  }

  void choose_channel(const std::string& word, int first_number) {
    expect(is_digits(word) && word.size() < 4 && remix_.channels.empty() && !remix_.mixes_down,
           word);
    remix_.channels = {std::stoi(word) - first_number};
  }

  void take_channel_count() {
    take_one_of("1");
    remix_.mixes_down = true;
  }

  void take_rate() {
    const std::string word = take();
    const bool is_in_khz = word.ends_with('k');
    const double rate_hz =
        number_in(word.substr(0, word.size() - (is_in_khz ? 1 : 0))).value_or(0) *
        (is_in_khz ? 1000 : 1);
    expect(rate_hz >= 1 && rate_hz <= 1e7, word);
    const int earlier_hz =
        std::exchange(remix_.sample_rate_hz, static_cast<int>(std::lround(rate_hz)));
    require(earlier_hz == 0 || earlier_hz == remix_.sample_rate_hz, "it resamples twice");
  }

  double seconds_in(const std::string& word) const {
    const std::optional<double> seconds = clock_seconds(word);
    expect(seconds.has_value(), word);
    return seconds.value_or(0);
  }

  void cat() {
    while (!words_.empty()) read_from(take());
  }

  void flac() {
    bool decodes = false;
    while (!words_.empty()) {
      const std::string word = take();
      const bool is_letters =
          is_flag(word) && word.find_first_not_of("cdfFs", 1) == std::string::npos;
      decodes =
          decodes || word == "--decode" || (is_letters && word.find('d') != std::string::npos);
      if (is_flag(word)) {
        expect(is_letters || is_among(word, "--decode --stdout --silent --totally-silent --force"),
               word);
      } else {
        read_from(word);
      }
    }
    require(decodes, "flac does not decode without -d");
  }

  void sph2pipe() {
    while (!words_.empty()) {
      const std::string word = take();
      if (word == "-f") {
        take_one_of("wav rif");
      } else if (word == "-c") {
        choose_channel(take(), 1);
      } else if (word == "-t") {
        const std::string range = take();
        const std::vector<std::string_view> ends = split_at(range, ':');
        expect(ends.size() == 2, range);
        const double start_s = ends[0].empty() ? 0 : seconds_in(std::string(ends[0]));
        location_.cut(start_s, ends[1].empty()
                                   ? std::nullopt
                                   : std::optional(seconds_in(std::string(ends[1])) - start_s));
      } else if (word != "-p") {
        expect(!is_flag(word), word);
        read_from(word);
      }
    }
  }

  // Flags come before the file that they describe, and effects after the output.
  void sox() {
    for (std::string word = take(); !has_input_ || word != "-"; word = take()) {
      if (is_among(word, "-t --type")) {
        take_one_of(has_input_ ? "wav wavpcm .wav" : "wav wavpcm flac mp3 ogg sph nist");
      } else if (is_among(word, "-b --bits")) {
        take_one_of("16 24 32");
      } else if (is_among(word, "-e --encoding")) {
        take_one_of("signed signed-integer float floating-point");
      } else if (is_among(word, "-c --channels")) {
        take_channel_count();
      } else if (is_among(word, "-r --rate") && has_input_) {
        take_rate();
      } else if (!is_among(word, "-D --no-dither -R -q -s -V0 -V1 -V2")) {
        expect(!is_flag(word), word);
        read_from(word);
      }
    }
    while (!words_.empty()) sox_effect(take());
  }

  void sox_effect(const std::string& name) {
    const auto has_number = [&] {
      return !words_.empty() && words_[0].find_first_of("=0123456789.") == 0;
    };
    if (name == "channels") {
      take_channel_count();
    } else if (name == "remix") {
      const std::string word = take();
      if (word != "-") choose_channel(word, 1);
      remix_.mixes_down = remix_.mixes_down || word == "-";
    } else if (name == "rate") {
      while (!words_.empty() && is_among(words_[0], "-h -v")) take();
      if (has_number()) take_rate();
    } else if (name == "trim") {
      const double start_s = seconds_in(take());
      const std::string end = has_number() ? take() : "";
      location_.cut(start_s, end.empty()     ? std::nullopt
                             : end[0] == '=' ? std::optional(seconds_in(end.substr(1)) - start_s)
                                             : std::optional(seconds_in(end)));
    } else {
      expect(name == "dither", name);
    }
  }

  void ffmpeg() {
    double start_s = 0;
    std::optional<double> duration_s;
    std::optional<double> end_s;
    // The times before the input count from the file's start, and those after it from that cut's.
    const auto end_side = [&] {
      if (end_s && !duration_s) duration_s = *end_s - start_s;
      if (start_s > 0 || duration_s) location_.cut(start_s, duration_s);
      start_s = 0;
      duration_s = end_s = std::nullopt;
    };
    for (std::string word = take(); !is_among(word, "- pipe: pipe:1"); word = take()) {
      if (word == "-i") {
        read_from(take());
        end_side();
      } else if (word == "-ss") {
        start_s = seconds_in(take());
      } else if (is_among(word, "-t -to")) {
        (word == "-t" ? duration_s : end_s) = seconds_in(take());
      } else if (is_among(word, "-v -loglevel -threads -ab -b:a")) {
        take();
      } else if (!is_among(word, "-y -vn -nostdin -nostats -hide_banner")) {
        expect(has_input_, word);
        ffmpeg_output_flag(word);
      }
    }
    end_side();
    require(words_.empty(), "it has more than one output");
  }

  void ffmpeg_output_flag(const std::string& flag) {
    static const std::map<std::string_view, std::string_view> kAllowed{
        {"-f", "wav"},
        {"-map", "0:a 0:a:0"},
        {"-acodec", "pcm_s16le pcm_s24le pcm_f32le"},
        {"-c:a", "pcm_s16le pcm_s24le pcm_f32le"}};
    if (flag == "-ar") return take_rate();
    if (flag == "-ac") return take_channel_count();
    if (kAllowed.contains(flag)) return take_one_of(kAllowed.at(flag));
    expect(is_among(flag, "-map_channel -af"), flag);
    const std::string word = take();
    const std::string_view before = flag == "-af" ? "pan=mono|c0=c" : "0.0.";
    expect(word.starts_with(before), word);
    choose_channel(word.substr(before.size()), 0);
  }

  Words words_;  // that the program has left
  std::string program_;
  bool has_input_ = false;
  Location location_;
  audio::Remix remix_;
};

}  // namespace

Location understand_command(std::string_view command) {
  try {
    return Pipe().understand(command);
  } catch (const Error& error) {
    reject(
        "commands are never run, and this one does more than decode a file: {}. Give the audio "
        "file's path, in any format, in place of {}",
        without_secrets(error.what()), quote(without_secrets(command)));
  }
}

}  // namespace spectrail::dataset
