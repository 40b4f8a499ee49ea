#include "client/dataset/stores/dry_run.h"

#include <algorithm>

#include "client/dataset/stores/leftovers.h"
#include "client/dataset/stores/output_folder.h"
#include "client/dataset/stores/records.h"
#include "client/dataset/support/text.h"
#include "client/dataset/support/urls.h"
#include "kernels/support/error.h"

namespace spectrail::dataset {
namespace {

constexpr int64_t kShownInputs = 10;

std::string part_in_words(const Input& input) {
  std::string words;
  if (const std::optional<audio::Segment>& part = input.segment) {
    words += part->first_sample > 0 || part->sample_count
                 ? fmt::format(", from sample {}", part->first_sample)
                 : fmt::format(", from {} s", part->offset_s);
    words += part->sample_count ? fmt::format(" for {} samples", *part->sample_count)
             : part->duration_s ? fmt::format(" for {} s", *part->duration_s)
                                : " to the end";
  }
  if (const std::optional<audio::Remix>& remix = input.remix) {
    if (!remix->channels.empty())
      words += fmt::format(", channel {}", fmt::join(remix->channels, " and "));
    if (remix->mixes_down) words += ", mixed to mono";
    if (remix->sample_rate_hz > 0)
      words += fmt::format(", resampled to {} Hz", remix->sample_rate_hz);
  }
  return words;
}

// Throws if its first samples cannot be had.
std::string format_in_words(Input& input) {
  if (input.read_content) input.content = input.read_content();
  if (!input.content && !input.stamp && !is_url(input.path)) return "a stream";
  const audio::StoredSound sound = open_audio(input).stored;
  require(sound.file != nullptr, "empty file");
  const std::unique_ptr<audio::Decoder> decoder = sound.open();
  std::vector<float> samples;
  decoder->read(1, samples);
  return fmt::format("{}, {} Hz, {} channel(s)", decoder->codec(), decoder->format().sample_rate_hz,
                     decoder->format().channel_count);
}

class Preview {
 public:
  Preview(const v1::AnalyzeConfig& config, const OutputOptions& output, const Listing& listing,
          const Log& log)
      : config_(&config),
        output_(&output),
        listing_(&listing),
        destination_(output.folder, listing.shard, log) {
    const Layout layout{destination_.folder(), listing.shard};
    destination_.fetch(layout.parameters());
    const std::optional<Parameters> stored = Parameters::read(layout.parameters());
    if (!stored || output.restart) return;
    joined_parameters(stored, Parameters::of_run(config, output, listing.shard.count), output);
    destination_.fetch_journal(layout.journal());
    if (stamp_of(layout.journal())) journal_.emplace(layout.journal(), Journal::Mode::kRead);
  }

  void take(Input input) {
    if (!listed_.add(input)) {
      ++result_.counts.repeated;
      return;
    }
    const bool is_shown = listed_count_++ < kShownInputs;
    std::string format;
    try {
      require(input.problem.empty(), "{}", input.problem);
      // Asking a server about each of a million files would take too long.
      if (!input.stamp && (!is_url(input.path) || is_shown || earlier_record(input)))
        input.stamp = fetch_stamp(input.path);
      require(input.stamp || input.path == kStandardInput || is_still_there(input.path),
              "there is no such file");
      if (is_shown) format = format_in_words(input);
      ++(is_done(input) ? result_.counts.done_before : result_.counts.done);
    } catch (const std::runtime_error& error) {
      ++result_.counts.failed;
      causes_.add(input.label(), error.what());
      format = fmt::format("fails: {}", error.what());
    }
    if (is_shown) show(input, format);
  }

  DryRun finish() {
    JobReport::Counts& counts = result_.counts;
    if (journal_)
      counts.left_over = std::ssize(find_leftovers(*journal_, *listing_, listed_).names);
    result_.text +=
        fmt::format("{} input(s): {} would be done, {} would fail, {} are done already\n{}",
                    listed_count_, counts.done, counts.failed, counts.done_before, causes_.text());
    if (counts.left_over > 0)
      result_.text +=
          fmt::format("{} result(s) are left over, and {}\n", counts.left_over,
                      output_->prune ? "would be deleted" : "--prune would delete them");
    if (output_->restart) result_.text += "Any earlier results would be deleted first\n";
    return std::move(result_);
  }

 private:
  std::optional<Journal::Found> earlier_record(const Input& input) const {
    return journal_ ? journal_->find(input.name) : std::nullopt;
  }

  // By the journal alone.
  bool is_done(const Input& input) const {
    const std::optional<Journal::Found> found = earlier_record(input);
    return found && is_unchanged(found->record, recorder_.record_of(input)) &&
           std::ranges::all_of(config_->features(), [&](const std::string& feature) {
             return std::ranges::count(found->record.outputs(), feature,
                                       &journal::Output::feature) > 0;
           });
  }

  void show(const Input& input, const std::string& format) {
    const auto add = [&](std::string_view title, const std::string& text) {
      result_.text += fmt::format("{}{}\n", title, printable(text));
    };
    add("", input.name.empty() ? input.label() : input.name);
    if (!input.name.empty())
      add("  from:   ",
          Input{.path = input.path, .member = input.member, .bytes = input.bytes}.label() +
              part_in_words(input));
    add("  audio:  ", format);
    if (!input.fields.empty()) add("  labels: ", fmt::format("{:.300}", input.fields));
  }

  const v1::AnalyzeConfig* config_;
  const OutputOptions* output_;
  const Listing* listing_;
  Destination destination_;
  std::optional<Journal> journal_;
  Recorder recorder_;
  Listed listed_;
  int64_t listed_count_ = 0;
  FailureCauses causes_;
  DryRun result_;
};

}  // namespace

DryRun dry_run(const v1::AnalyzeConfig& config, const OutputOptions& output, const Listing& listing,
               const Log& log) {
  Preview preview(config, output, listing, log);
  list_inputs(listing, {.take = [&](Input input) { preview.take(std::move(input)); },
                        .warn = [&](auto subject, auto text) { log("warning", subject, text); }});
  return preview.finish();
}

}  // namespace spectrail::dataset
