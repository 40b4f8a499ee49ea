#include "client/dataset/stores/index.h"

#include <fmt/compile.h>
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "client/dataset/files/json_text.h"
#include "client/dataset/files/text_file.h"
#include "client/dataset/stores/pack_format.h"
#include "client/dataset/support/text.h"

namespace spectrail::dataset {
namespace {

// Some values come as JSON already, so this joins text instead of building a tree.
class JsonObject {
 public:
  // The key needs no escapes.
  void add(std::string_view key, std::string_view json) {
    members_.append(members_.size() == 1 ? "\"" : ",\"").append(key).append("\":").append(json);
  }

  void add_count(std::string_view key, int64_t count) { add(key, fmt::format_int(count).c_str()); }
  void add_text(std::string_view key, std::string_view text) { add(key, json_string(text)); }

  // With a point, as json_real(), but with no more digits than a float has.
  void add_float(std::string_view key, float value) {
    const std::string digits = fmt::format(FMT_COMPILE("{}"), value);
    add(key, !std::isfinite(value)                             ? "null"
             : digits.find_first_of(".e") == std::string::npos ? digits + ".0"
                                                               : digits);
  }

  // JSON cannot hold a name that is not in UTF-8, so its bytes come too.
  void add_name(const std::string& key, const std::string& name) {
    if (name.empty()) return;
    add_text(key, name);
    if (is_utf8(name)) return;
    const std::vector<unsigned char> bytes(name.begin(), name.end());
    add_text(key + "_hex", fmt::format("{:02x}", fmt::join(bytes, "")));
  }

  std::string text() && { return std::move(members_ += '}'); }

 private:
  std::string members_ = "{";
};

// Such as a feature's name, which a damaged journal could make anything.
std::string escaped_key(const std::string& key) {
  const std::string json = json_string(key);
  return json.substr(1, json.size() - 2);
}

JsonObject input_object(const Record& record, WarningsAs form) {
  JsonObject object;
  object.add_name("name", record.name());
  object.add_name("source", record.source());
  object.add_name("member", record.member());
  if (const journal::Version& version = record.version(); version.has_offset_s()) {
    const double rate_hz = std::max(1, record.profile().sample_rate_hz());
    if (version.first_sample() == 0 || record.has_profile())
      object.add("offset_s", json_real(version.offset_s() +
                                       static_cast<double>(version.first_sample()) / rate_hz));
  }
  if (record.sample_rate_hz() > 0) {
    object.add("duration_s",
               json_real(static_cast<double>(record.sample_count()) / record.sample_rate_hz()));
    object.add_count("sample_rate_hz", record.sample_rate_hz());
  }
  std::string warnings;
  for (const std::string& warning : record.warnings())
    warnings += form == WarningsAs::kList ? "," + json_string(warning) : "\n" + warning;
  warnings.erase(0, 1);
  object.add("warnings", form == WarningsAs::kList ? "[" + warnings + "]" : json_string(warnings));
  if (!record.version().fields().empty()) object.add("fields", record.version().fields());
  return object;
}

void add_profile(const journal::Profile& profile, JsonObject& line) {
  line.add_text("codec", profile.codec());
  line.add_count("source_sample_rate_hz", profile.sample_rate_hz());
  line.add_count("source_channel_count", profile.channel_count());
  line.add_float("peak", profile.peak());
  line.add_float("clipped_share", profile.clipped_share());
  line.add_float("silent_share", profile.silent_share());
  line.add_float("bandwidth_hz", profile.has_bandwidth_hz() ? profile.bandwidth_hz() : NAN);
  line.add("fingerprint", fmt::format(FMT_COMPILE("\"{:016x}\""), profile.fingerprint()));
}

void add_place_in_pack(const Record& record, v1::OutputFormat format, JsonObject& line) {
  line.add_text("key", key_in(format, record.name()));
  if (format == v1::OUTPUT_FORMAT_PARQUET) return line.add_count("row", record.row());
  JsonObject ranges;
  for (const journal::Output& output : record.outputs()) {
    ranges.add(
        escaped_key(output.feature()),
        fmt::format("[{},{}]", extent_of(record, output).offset() + output.offset_in_extent(),
                    output.byte_count()));
  }
  line.add("ranges", std::move(ranges).text());
}

std::string index_line(const Record& record, v1::OutputFormat format,
                       const std::optional<std::string>& stem) {
  JsonObject line = input_object(record, WarningsAs::kList);
  line.add_text("status", record.error().empty() ? "done" : "failed");
  line.add("error", record.error().empty() ? "null" : json_string(record.error()));
  JsonObject shapes;
  JsonObject files;
  for (const journal::Output& output : record.outputs()) {
    if (!stem) break;
    files.add_text(escaped_key(output.feature()), *stem + output.suffix());
    for (const journal::Array& array : output.arrays())
      shapes.add(escaped_key(array.name()), fmt::format("[{}]", fmt::join(array.shape(), ",")));
  }
  line.add("shapes", std::move(shapes).text());
  line.add("files", std::move(files).text());
  if (format != v1::OUTPUT_FORMAT_NPY && stem) add_place_in_pack(record, format, line);
  if (record.has_profile()) add_profile(record.profile(), line);
  return std::move(line).text() += '\n';
}

}  // namespace

std::string describe_input(const Record& record, WarningsAs form) {
  return input_object(record, form).text();
}

void write_index(const OutputFolder& folder, v1::OutputFormat format, const Store& store,
                 const std::vector<Record>& nameless_failures) {
  TextFile index(*folder.temporaries);
  folder.journal->for_each([&](const Journal::Found& found) {
    const Record& record = found.record;
    const std::optional<std::string> stem =
        record.outputs().empty() ? std::nullopt : store.stem_of(record);
    // A bad file that has since been deleted is no longer a failure.
    const bool is_failure =
        !record.error().empty() && (found.is_of_this_run || is_still_there(record.source()));
    if (stem || is_failure) index.add(index_line(record, format, stem));
  });
  for (const Record& failure : nameless_failures)
    index.add(index_line(failure, format, std::nullopt));
  folder.publish(index.finish(), folder.layout.index());
}

}  // namespace spectrail::dataset
