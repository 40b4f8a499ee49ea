#include "client/dataset/stores/records.h"

#include "client/dataset/support/urls.h"

namespace spectrail::dataset {
namespace {

namespace fs = std::filesystem;

journal::Version version_of(const Input& input) {
  journal::Version version;
  if (input.stamp) {
    version.set_size_bytes(input.stamp->size_bytes);
    version.set_modified_ns(input.stamp->modified_ns);
  }
  if (const std::optional<audio::Segment>& segment = input.segment) {
    version.set_offset_s(segment->offset_s);
    if (segment->duration_s) version.set_duration_s(*segment->duration_s);
    version.set_first_sample(segment->first_sample);
    if (segment->sample_count) version.set_sample_count(*segment->sample_count);
  }
  if (const std::optional<ByteRange>& bytes = input.bytes) {
    version.set_byte_offset(bytes->offset);
    if (bytes->count) version.set_byte_count(*bytes->count);
  }
  if (const std::optional<audio::Remix>& remix = input.remix) {
    version.mutable_channels()->Add(remix->channels.begin(), remix->channels.end());
    version.set_mixes_down(remix->mixes_down);
    version.set_sample_rate_hz(remix->sample_rate_hz);
  }
  version.set_fields(input.fields);
  return version;
}

}  // namespace

std::string Recorder::absolute(const std::string& path) const {
  if (path.empty() || path == kStandardInput) return path;
  if (is_url(path)) return public_path(path);
  // Taking a path apart is slow, and most are normal already.
  if (!path.starts_with('.') && path.find("/.") == std::string::npos &&
      path.find("//") == std::string::npos)
    return path.starts_with('/') ? path : current_folder_.native() + path;
  const fs::path whole = current_folder_ / path;
  // Through a link, ".." is not what it seems.
  return path.find("..") == std::string::npos ? whole.lexically_normal() : whole;
}

Record Recorder::record_of(const Input& input) const {
  Record record;
  record.set_name(input.name);
  record.set_source(absolute(input.path));
  record.set_member(input.member);
  record.set_named_by(absolute(input.named_by));
  record.set_listed_by(absolute(input.listed_by));
  *record.mutable_version() = version_of(input);
  return record;
}

void add_outcome(const Outcome& outcome, Record& record) {
  const auto& [header, summary] = outcome;
  record.set_sample_rate_hz(header.sample_rate_hz());
  record.set_sample_count(summary.sample_count());
  *record.mutable_warnings() = summary.warnings();
  if (!summary.has_source()) return;  // from an older server
  const v1::SourceProfile& source = summary.source();
  journal::Profile& profile = *record.mutable_profile();
  profile.set_codec(source.codec());
  profile.set_sample_rate_hz(header.source_sample_rate_hz());
  profile.set_channel_count(header.source_channel_count());
  profile.set_peak(source.peak());
  profile.set_clipped_share(static_cast<float>(source.clipped_share()));
  profile.set_silent_share(static_cast<float>(source.silent_share()));
  if (source.has_bandwidth_hz())
    profile.set_bandwidth_hz(static_cast<float>(source.bandwidth_hz()));
  profile.set_fingerprint(source.fingerprint());
}

const std::string& owner_of(const Record& record) {
  return record.named_by().empty() ? record.source() : record.named_by();
}

// An owner that is gone has, as a rule, been moved, and lives on as the newcomer.
bool belongs_to_another(const Record& earlier, const Record& now) {
  std::error_code unknown;
  return !earlier.outputs().empty() && earlier.source() != now.source() &&
         owner_of(earlier) != owner_of(now) && is_still_there(owner_of(earlier)) &&
         !fs::equivalent(owner_of(earlier), owner_of(now), unknown);
}

bool is_unchanged(const Record& earlier, const Record& now) {
  // An id from a manifest may have come to mean another file, of the same size and time.
  const bool is_same_file = now.named_by().empty() || earlier.source() == now.source() ||
                            !is_still_there(earlier.source());
  return is_same_file && now.version().has_size_bytes() &&
         earlier.version().SerializeAsString() == now.version().SerializeAsString();
}

}  // namespace spectrail::dataset
