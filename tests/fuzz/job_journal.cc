// A job that goes on from a changed journal, or from changed parameters. seeds.py leaves the job
// of each format in jobs/, and its inputs in clips/.
#include <array>
#include <cstring>

#include "client/dataset/files/checksum.h"
#include "client/dataset/stores/extraction.h"
#include "tests/fuzz/targets.h"

namespace spectrail::fuzz {
namespace {

// Otherwise the reader would stop at the first changed entry.
std::string with_right_checksums(std::string journal) {
  std::array<uint32_t, 2> frame{};  // an entry's length and checksum
  for (size_t at = journal.find('\n') + 1; at + sizeof frame <= journal.size();
       at += sizeof frame + frame[0]) {
    std::memcpy(frame.data(), &journal[at], sizeof frame);
    frame[1] = static_cast<uint32_t>(
        dataset::checksum_of(std::string_view(journal).substr(at + sizeof frame, frame[0])));
    std::memcpy(&journal[at], frame.data(), sizeof frame);
  }
  return journal;
}

}  // namespace

// The first byte chooses the format.
void job_journal(std::string_view bytes) {
  namespace fs = std::filesystem;
  static constexpr std::array kFolders{"jobs/npy", "jobs/webdataset", "jobs/kaldi"};
  if (bytes.empty()) return;
  const size_t choice = static_cast<unsigned char>(bytes[0]);
  bytes.remove_prefix(1);
  const dataset::Layout layout{"job"};
  fs::remove_all(layout.folder);
  fs::copy(kFolders[choice % kFolders.size()], layout.folder, fs::copy_options::recursive);
  if (bytes.starts_with('{')) {
    write_file(layout.parameters(), bytes);
  } else {
    write_file(layout.journal(), with_right_checksums(std::string(bytes)));
  }

  v1::AnalyzeConfig config;
  config.add_features("waveform");
  config.add_features("logmel");
  const dataset::OutputOptions options{
      .folder = layout.folder,
      .format = static_cast<v1::OutputFormat>(1 + choice % kFolders.size()),
      .statistics = true,
      .restart = choice >= 240,
      .prune = true,
      .lhotse = choice % kFolders.size() != 1};
  may_refuse([&] {
    const dataset::Listing listing{.paths = {"clips"}};
    dataset::JobReport report([](auto...) {});
    dataset::Listed listed;
    const std::unique_ptr<dataset::FileJob> job =
        dataset::begin_extraction(config, options, listing, report.log());
    dataset::list_inputs(listing, {[&](dataset::Input input) {
                           listed.add(input);
                           if (!job->is_done(input)) job->note_failure(input, "left undone");
                         }});
    job->finish(listed, report);
  });
}

}  // namespace spectrail::fuzz
