#include "client/dataset/jobs/segment_batch.h"

#include <algorithm>
#include <mutex>
#include <utility>

namespace spectrail::dataset {
namespace {

// The first segment that needs it opens it, so a finished job opens none.
std::function<std::shared_ptr<audio::Recording>()> shared_opener(const Input& input) {
  struct Shared {
    std::string path;
    std::optional<ByteRange> bytes;
    std::mutex mutex;  // guards the recording
    std::shared_ptr<audio::Recording> recording;
  };
  const auto shared = std::make_shared<Shared>();
  shared->path = input.path;
  shared->bytes = input.bytes;
  return [shared] {
    const std::scoped_lock lock(shared->mutex);
    if (!shared->recording)
      shared->recording =
          std::make_shared<audio::Recording>(open_stored(shared->path, shared->bytes));
    return shared->recording;
  };
}

std::string recording_key(const Input& input) {
  return input.bytes ? input.path + '\0' + std::to_string(input.bytes->offset) : input.path;
}

// If a server does not answer, each segment asks again and fails with the cause.
std::optional<Stamp> stamp_if_known(const std::string& path) {
  try {
    return fetch_stamp(path);
  } catch (const std::runtime_error&) {
    return std::nullopt;
  }
}

}  // namespace

// From half its size on, it ends where a new recording begins.
bool SegmentBatch::ends_before(const Input& input) const {
  return count_ >= kMaxCount ||
         (count_ >= kMaxCount / 2 && !index_by_path_.contains(recording_key(input)));
}

void SegmentBatch::add(Row row) {
  const bool is_shared = row.input.segment && row.input.problem.empty();
  const size_t index =
      is_shared
          ? index_by_path_.try_emplace(recording_key(row.input), recordings_.size()).first->second
          : recordings_.size();
  if (index == recordings_.size()) recordings_.emplace_back();
  recordings_[index].push_back(std::move(row));
  ++count_;
}

std::vector<std::vector<SegmentBatch::Row>> SegmentBatch::take() {
  for (std::vector<Row>& rows : recordings_) {
    if (rows.size() == 1) continue;
    std::ranges::stable_sort(rows, {}, [](const Row& row) {
      const std::optional<audio::Segment>& segment = row.input.segment;
      return segment ? std::pair(segment->offset_s, segment->first_sample)
                     : std::pair<double, int64_t>();
    });
    const std::optional<Stamp> stamp = stamp_if_known(rows[0].input.path);
    const auto open_recording = shared_opener(rows[0].input);
    for (Row& row : rows) {
      row.input.stamp = stamp;
      row.input.open_recording = open_recording;
    }
  }
  index_by_path_.clear();
  count_ = 0;
  return std::exchange(recordings_, {});
}

}  // namespace spectrail::dataset
