#include "client/dataset/jobs/segment_batch.h"

#include <algorithm>
#include <mutex>
#include <utility>

namespace spectrail::dataset {
namespace {

// The first segment that needs it opens it, so a finished job opens none.
std::function<std::shared_ptr<audio::Recording>()> shared_opener(const std::string& path) {
  struct Shared {
    std::string path;
    std::mutex mutex;  // guards the recording
    std::shared_ptr<audio::Recording> recording;
  };
  const auto shared = std::make_shared<Shared>();
  shared->path = path;
  return [shared] {
    const std::scoped_lock lock(shared->mutex);
    if (!shared->recording)
      shared->recording = std::make_shared<audio::Recording>(open_whole(shared->path));
    return shared->recording;
  };
}

}  // namespace

// From half its size on, it ends where a new recording begins.
bool SegmentBatch::ends_before(const Input& input) const {
  return count_ >= kMaxCount || (count_ >= kMaxCount / 2 && !index_by_path_.contains(input.path));
}

void SegmentBatch::add(Row row) {
  const bool is_shared = row.input.segment && row.input.problem.empty();
  const size_t index =
      is_shared ? index_by_path_.try_emplace(row.input.path, recordings_.size()).first->second
                : recordings_.size();
  if (index == recordings_.size()) recordings_.emplace_back();
  recordings_[index].push_back(std::move(row));
  ++count_;
}

std::vector<std::vector<SegmentBatch::Row>> SegmentBatch::take() {
  for (std::vector<Row>& rows : recordings_) {
    if (rows.size() == 1) continue;
    std::ranges::stable_sort(rows, {}, [](const Row& row) {
      return row.input.segment.value_or(audio::Segment()).offset_s;
    });
    const std::optional<Stamp> stamp = stamp_of(rows[0].input.path);
    const auto open_recording = shared_opener(rows[0].input.path);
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
