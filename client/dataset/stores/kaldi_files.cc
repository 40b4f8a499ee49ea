#include "client/dataset/stores/kaldi_files.h"

#include <algorithm>
#include <set>

#include "client/dataset/files/text_file.h"
#include "client/dataset/stores/labels.h"
#include "client/dataset/stores/pack_format.h"
#include "client/dataset/support/text.h"

namespace spectrail::dataset {
namespace {

using KeyedLines = std::vector<std::pair<std::string, std::string>>;

std::string kaldi_key(std::string_view name) {
  return key_in(v1::OUTPUT_FORMAT_KALDI, name);
}

void write_script(const OutputFolder& folder, const std::string& feature, const Store& store) {
  const Layout& layout = folder.layout;
  struct Place {
    std::string key;
    const std::string* ark;
    int64_t offset;
  };
  std::set<std::string> arks;
  std::vector<Place> places;
  folder.journal->for_each([&](const Journal::Found& found) {
    const Record& record = found.record;
    const auto output = std::ranges::find(record.outputs(), feature, &journal::Output::feature);
    const std::optional<std::string> stem = store.stem_of(record);
    if (!stem || output == record.outputs().end()) return;
    places.push_back({kaldi_key(record.name()), &*arks.insert(*stem + output->suffix()).first,
                      extent_of(record, *output).offset() + output->offset_in_extent()});
  });
  std::ranges::sort(places, {}, &Place::key);
  const std::string start = std::filesystem::canonical(layout.folder) / "";
  TextFile script(*folder.temporaries);
  for (const Place& place : places)
    script.add(fmt::format("{} {}{}:{}\n", place.key, start, *place.ark, place.offset));
  folder.publish(script.finish(), layout.script(feature));
}

// The values of one key share its line.
void write_table(const OutputFolder& folder, const std::string& kind, KeyedLines& lines,
                 const Log& log) {
  const std::string name = kind + folder.layout.tag();
  if (lines.empty() && !folder.journal->own_files().contains(name)) return;
  std::ranges::sort(lines);
  TextFile table(*folder.temporaries);
  for (size_t i = 0; i < lines.size(); ++i) {
    const auto& [key, value] = lines[i];
    const bool begins = i == 0 || lines[i - 1].first != key;
    const bool ends = i + 1 == lines.size() || lines[i + 1].first != key;
    table.add(fmt::format("{} {}{}", begins ? key : "", value, ends ? "\n" : ""));
  }
  folder.publish_own(table.finish(), name, log);
}

std::string on_one_line(std::string_view text) {
  std::string line;
  while (!text.empty()) {
    const size_t blank_bytes = blank_bytes_at(text);
    line += blank_bytes > 0 ? ' ' : text[0];
    text.remove_prefix(std::max<size_t>(1, blank_bytes));
  }
  return line;
}

}  // namespace

void write_kaldi_files(const OutputFolder& folder, const v1::AnalyzeConfig& config,
                       const Store& store, const Log& log) {
  for (const std::string& feature : config.features()) write_script(folder, feature, store);
  KeyedLines texts;
  KeyedLines speakers;
  folder.journal->for_each([&](const Journal::Found& found) {
    if (!store.stem_of(found.record)) return;
    Json labels = labels_of(found.record);
    if (const auto text = take_label(labels, Label::kText))
      texts.emplace_back(kaldi_key(found.record.name()), on_one_line(*text));
    if (const auto speaker = take_label(labels, Label::kSpeaker); speaker && !speaker->empty())
      speakers.emplace_back(kaldi_key(found.record.name()), kaldi_key(*speaker));
  });
  write_table(folder, "text", texts, log);
  write_table(folder, "utt2spk", speakers, log);
  for (auto& [utterance, speaker] : speakers) utterance.swap(speaker);
  write_table(folder, "spk2utt", speakers, log);
}

}  // namespace spectrail::dataset
