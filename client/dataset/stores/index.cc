#include "client/dataset/stores/index.h"

#include <fmt/format.h>

#include <algorithm>
#include <set>
#include <utility>

#include "client/dataset/files/json_text.h"
#include "client/dataset/stores/pack_format.h"
#include "client/dataset/support/text.h"

namespace spectrail::dataset {
namespace {

// Some values come as JSON already, so this joins text instead of building a tree.
class JsonObject {
 public:
  template <class Json>
  void add(const std::string& key, const Json& json) {
    fmt::format_to(std::back_inserter(members_), "{}{}:{}", members_.empty() ? "" : ",",
                   json_string(key), json);
  }

  void add_text(const std::string& key, const std::string& text) { add(key, json_string(text)); }

  // JSON cannot hold a name that is not in UTF-8, so its bytes come too.
  void add_name(const std::string& key, const std::string& name) {
    if (name.empty()) return;
    add_text(key, name);
    if (is_utf8(name)) return;
    const std::vector<unsigned char> bytes(name.begin(), name.end());
    add_text(key + "_hex", fmt::format("{:02x}", fmt::join(bytes, "")));
  }

  std::string text() const { return "{" + members_ + "}"; }

 private:
  std::string members_;
};

JsonObject input_object(const Record& record) {
  JsonObject object;
  object.add_name("name", record.name());
  object.add_name("source", record.source());
  object.add_name("member", record.member());
  if (record.version().has_offset_s())
    object.add("offset_s", json_real(record.version().offset_s()));
  if (record.sample_rate_hz() > 0) {
    object.add("duration_s",
               json_real(static_cast<double>(record.sample_count()) / record.sample_rate_hz()));
    object.add("sample_rate_hz", record.sample_rate_hz());
  }
  std::vector<std::string> warnings(record.warnings_size());
  std::ranges::transform(record.warnings(), warnings.begin(), json_string);
  object.add("warnings", fmt::format("[{}]", fmt::join(warnings, ",")));
  if (!record.version().fields().empty()) object.add("fields", record.version().fields());
  return object;
}

std::string index_line(const Record& record, v1::OutputFormat format,
                       const std::optional<std::string>& stem) {
  JsonObject line = input_object(record);
  line.add_text("status", record.error().empty() ? "done" : "failed");
  line.add("error", record.error().empty() ? "null" : json_string(record.error()));
  JsonObject shapes;
  JsonObject files;
  for (const journal::Output& output : record.outputs()) {
    if (!stem) break;
    files.add_text(output.feature(), *stem + output.suffix());
    for (const journal::Array& array : output.arrays())
      shapes.add(array.name(), fmt::format("[{}]", fmt::join(array.shape(), ",")));
  }
  line.add("shapes", shapes.text());
  line.add("files", files.text());
  if (format != v1::OUTPUT_FORMAT_NPY && stem) line.add_text("key", key_in(format, record.name()));
  return line.text() + "\n";
}

// Gathers lines, so that a large temporary file is not written one at a time.
class TextFile {
 public:
  explicit TextFile(TemporaryFolder& temporaries) : temporary_(temporaries) {}

  void add(std::string_view line) {
    constexpr size_t kGatheredBytes = 1 << 16;
    if ((lines_ += line).size() >= kGatheredBytes) temporary_.append(std::exchange(lines_, ""));
  }

  void publish(const std::filesystem::path& path) {
    temporary_.append(lines_);
    temporary_.publish(path);
  }

 private:
  TemporaryFile temporary_;
  std::string lines_;
};

}  // namespace

std::string describe_input(const Record& record) {
  return input_object(record).text();
}

void write_index(const Layout& layout, v1::OutputFormat format, const Journal& journal,
                 const Store& store, const std::vector<Record>& nameless_failures,
                 TemporaryFolder& temporaries) {
  TextFile index(temporaries);
  journal.for_each([&](const Journal::Found& found) {
    const Record& record = found.record;
    const std::optional<std::string> stem =
        record.outputs().empty() ? std::nullopt : store.stem_of(record);
    // A bad file that has since been deleted is no longer a failure.
    const bool is_failure =
        !record.error().empty() && (found.is_of_this_run || stamp_of(record.source()));
    if (stem || is_failure) index.add(index_line(record, format, stem));
  });
  for (const Record& failure : nameless_failures)
    index.add(index_line(failure, format, std::nullopt));
  index.publish(layout.index());
}

void write_script(const Layout& layout, const std::string& feature, const Journal& journal,
                  const Store& store, TemporaryFolder& temporaries) {
  struct Place {
    std::string key;
    const std::string* ark;
    int64_t offset;
  };
  std::set<std::string> arks;
  std::vector<Place> places;
  journal.for_each([&](const Journal::Found& found) {
    const Record& record = found.record;
    const auto output = std::ranges::find(record.outputs(), feature, &journal::Output::feature);
    const std::optional<std::string> stem = store.stem_of(record);
    if (!stem || output == record.outputs().end()) return;
    places.push_back({key_in(v1::OUTPUT_FORMAT_KALDI, record.name()),
                      &*arks.insert(*stem + output->suffix()).first,
                      extent_of(record, *output).offset() + output->offset_in_extent()});
  });
  std::ranges::sort(places, {}, &Place::key);
  const std::string folder = std::filesystem::canonical(layout.folder) / "";
  TextFile script(temporaries);
  for (const Place& place : places)
    script.add(fmt::format("{} {}{}:{}\n", place.key, folder, *place.ark, place.offset));
  script.publish(layout.script(feature));
}

}  // namespace spectrail::dataset
