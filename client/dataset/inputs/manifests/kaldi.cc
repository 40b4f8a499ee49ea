#include "client/dataset/inputs/manifests/kaldi.h"

#include <unordered_map>

#include "client/dataset/inputs/manifests/commands.h"
#include "client/dataset/support/text.h"
#include "kernels/support/error.h"

namespace spectrail::dataset {
namespace {

namespace fs = std::filesystem;

// The rest of each line by its first word. Nothing marks a key that comes twice, with two values.
using KaldiTable = std::unordered_map<std::string, std::optional<std::string>>;

KaldiTable read_kaldi_table(const fs::path& path, const std::string& encoding) {
  KaldiTable table;
  if (!stamp_of(path)) return table;
  for (Lines lines(path, encoding); const std::string* const line = lines.peek(); lines.take()) {
    std::string_view rest = *line;
    const std::string key(take_word(rest));
    const auto entry = table.try_emplace(key, rest).first;
    if (entry->second != rest) entry->second.reset();
  }
  return table;
}

// Null if it has none.
const std::string* look_up(const KaldiTable& table, const std::string& key, std::string_view file) {
  const auto found = table.find(key);
  if (found == table.end()) return nullptr;
  const std::optional<std::string>& value = found->second;
  if (!value) reject("{} has several lines for {}", file, quote(key));
  return &*value;
}

class KaldiLabels {
 public:
  KaldiLabels() = default;
  KaldiLabels(const fs::path& folder, const std::string& encoding) {
    for (const auto& [file, field] :
         {std::pair("text", "text"), {"utt2spk", "speaker"}, {"utt2lang", "language"}})
      files_.push_back({file, field, read_kaldi_table(folder / file, encoding)});
  }

  std::vector<Field> of(const std::string& id) const {
    std::vector<Field> fields;
    for (const auto& [file, field, table] : files_) {
      if (const std::string* const value = look_up(table, id, file))
        fields.push_back({field, *value});
    }
    return fields;
  }

 private:
  struct LabelFile {
    std::string name;
    std::string field;
    KaldiTable table;
  };

  std::vector<LabelFile> files_;
};

Location location_in_script(std::string_view text) {
  require(!text.empty(), "it must hold an id and then a path");
  return text.ends_with('|') || text.starts_with('|') ? understand_command(text)
                                                      : Location{unquoted(text)};
}

}  // namespace

Rows kaldi_script_rows(Lines& lines, const fs::path& script, const std::string& encoding,
                       const Listener& listener) {
  const fs::path folder = script.parent_path();
  auto labels = std::make_shared<KaldiLabels>();
  if (script.filename() == "wav.scp" && stamp_of(folder / "segments")) {
    listener.warn(script.native(),
                  "whole recordings are taken, though a segments file lies beside it; give their "
                  "folder for the segments");
  } else if (script.filename() == "wav.scp") {
    labels = std::make_shared<KaldiLabels>(folder, encoding);
  }
  return by_line(lines, [labels](std::string_view line) {
    Row row{.id = std::string(take_word(line))};
    row.fields = labels->of(row.id);
    row.location = location_in_script(line);
    return row;
  });
}

Rows kaldi_segment_rows(Lines& segments, const fs::path& folder, const std::string& encoding) {
  const auto recordings =
      std::make_shared<KaldiTable>(read_kaldi_table(folder / "wav.scp", encoding));
  const auto labels = std::make_shared<KaldiLabels>(folder, encoding);
  return by_line(segments, [recordings, labels](std::string_view line) {
    Row row{.id = std::string(take_word(line))};
    const std::string recording(take_word(line));
    const std::optional<double> start_s = number_in(take_word(line));
    const std::optional<double> end_s = number_in(take_word(line));
    const std::string channel(take_word(line));
    if (!start_s || !end_s || !line.empty() ||
        !(channel.empty() || (is_digits(channel) && channel.size() < 4)))
      reject("it must hold an utterance, a recording, a start and an end");
    const std::string* const script = look_up(*recordings, recording, "wav.scp");
    if (script == nullptr) reject("wav.scp has no recording {}", quote(recording));
    Location location = location_in_script(*script);
    location.cut(*start_s, *end_s == -1 ? std::nullopt : std::optional(*end_s - *start_s));
    audio::Remix remix = location.remix.value_or(audio::Remix());
    if (!channel.empty() && remix.channels.empty() && !remix.mixes_down) {
      remix.channels = {std::stoi(channel)};
      location.remix = remix;
    }
    row.location = std::move(location);
    row.fields = labels->of(row.id);
    row.fields.push_back({"recording_id", recording});
    return row;
  });
}

}  // namespace spectrail::dataset
