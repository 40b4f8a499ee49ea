#include "client/dataset/inputs/manifests/lhotse.h"

#include <algorithm>
#include <utility>

#include "client/dataset/inputs/manifests/commands.h"
#include "client/dataset/support/stop.h"
#include "client/dataset/support/urls.h"
#include "kernels/support/error.h"

namespace spectrail::dataset {
namespace {

bool is_recording(const Json& object) {
  return object.contains("sources") && object.contains("sampling_rate");
}

std::vector<int> channels_in(const Json& value) {
  return value.is_array() ? value.get<std::vector<int>>() : std::vector{value.get<int>()};
}

// With null, of all its channels.
Location location_of(const Json& recording, const Json& channel) {
  const Json& sources = recording.at("sources");
  std::vector<int> wanted;
  if (const Json ids = channel.is_null() ? recording.value("channel_ids", Json()) : channel;
      !ids.is_null()) {
    wanted = channels_in(ids);
  } else {
    for (const Json& source : sources)
      std::ranges::copy(channels_in(source.at("channels")), std::back_inserter(wanted));
  }
  for (const Json& source : sources) {
    const std::vector<int> held = channels_in(source.at("channels"));
    if (!std::ranges::all_of(wanted, [&](int id) { return std::ranges::count(held, id) > 0; }))
      continue;
    const std::string type = source.at("type");
    require(type == "file" || type == "url" || type == "command",
            "a recording of the type {} cannot be read", quote(type));
    const std::string written = source.at("source");
    Location location = type == "command" ? understand_command(written) : Location{written};
    audio::Remix remix = location.remix.value_or(audio::Remix());
    if (wanted != held) {
      require(remix.channels.empty() && !remix.mixes_down,
              "its command gives other channels than it says");
      for (const int id : wanted)
        remix.channels.push_back(static_cast<int>(std::ranges::find(held, id) - held.begin()));
    }
    for (const Json& transform : recording.value("transforms", Json())) {
      const std::string name = transform.at("name");
      require(name == "Resample" && remix.sample_rate_hz == 0,
              "the transform {} cannot be rendered", quote(name));
      remix.sample_rate_hz = recording.at("sampling_rate");
    }
    if (remix != audio::Remix()) location.remix = remix;
    return location;
  }
  reject("no one file has the channels {}, and several cannot be joined", fmt::join(wanted, ", "));
}

void add_custom(const Json& object, Json& labels) {
  const Json custom = object.value("custom", Json());
  if (!custom.is_object()) return;
  for (const auto& [name, value] : custom.items()) {
    if (!labels.contains(name)) labels[name] = value;
  }
}

// The texts in their order, and whatever else all supervisions agree on.
Json joined_labels(const Json& supervisions) {
  Json labels = Json::object();
  for (const Json& supervision : supervisions) {
    const Json text = supervision.value("text", Json());
    if (text.is_string())
      labels["text"] = labels.contains("text")
                           ? labels["text"].get<std::string>() + " " + text.get<std::string>()
                           : text.get<std::string>();
  }
  for (const char* const name : {"speaker", "language", "gender"}) {
    const Json first = supervisions.empty() ? Json() : supervisions[0].value(name, Json());
    const auto agrees = [&](const Json& other) { return other.value(name, Json()) == first; };
    if (!first.is_null() && std::all_of(supervisions.begin(), supervisions.end(), agrees))
      labels[name] = first;
  }
  if (supervisions.size() == 1) add_custom(supervisions[0], labels);
  return labels;
}

void read_cut(const Json& cut, const std::string& type, Row& row) {
  require(type == "MonoCut" || type == "MultiCut" || type == "Cut", "a {:.40} cannot be rendered",
          type);
  require(cut.value("recording", Json()).is_object(), "the cut has no recording");
  Location location = location_of(cut["recording"], cut.value("channel", Json()));
  location.cut(cut.at("start"), cut.at("duration").get<double>());
  row.location = std::move(location);
  const Json supervisions = cut.value("supervisions", Json::array());
  Json labels = joined_labels(supervisions);
  add_custom(cut, labels);
  labels["recording_id"] = cut["recording"].at("id");
  if (!supervisions.empty()) labels["supervisions"] = supervisions;
  row.fields = fields_of(labels);
}

// Older releases of lhotse called them "audio".
std::filesystem::path recordings_beside(const std::filesystem::path& supervisions) {
  const std::string name = supervisions.filename();
  for (const std::string_view word : {"supervisions", "supervision"}) {
    const size_t at = name.rfind(word);
    for (const char* const other : {"recordings", "recording", "audio"}) {
      if (at == std::string::npos) break;
      std::filesystem::path path =
          supervisions.parent_path() / std::string(name).replace(at, word.size(), other);
      if (is_still_there(path)) return path;
    }
  }
  reject("none lies beside it");
}

}  // namespace

std::optional<Row> Lhotse::row_of(const Json& object) {
  const Json type = object.value("type", Json());
  const bool is_cut = type.is_string() && type.get<std::string>().ends_with("Cut");
  const bool is_features = object.contains("storage_type");
  const bool is_supervision =
      object.contains("recording_id") && object.contains("start") && object.contains("duration");
  if (!is_cut && !is_features && !is_supervision && !is_recording(object)) return std::nullopt;
  for (const auto& [name, value] : object.items()) {
    if (find_path_field({name}, options_.path_field)) return std::nullopt;
  }
  require(!is_features, "these are lhotse's features, which hold no audio");
  Row row{.id = object.at("id")};
  try {
    if (is_cut) {
      read_cut(object, type, row);
    } else if (is_supervision) {
      Location location = location_of(Json::parse(recording(object["recording_id"])),
                                      object.value("channel", Json(0)));
      location.cut(object["start"], object["duration"].get<double>());
      row.location = std::move(location);
      Json labels = joined_labels(Json::array({object}));
      labels["recording_id"] = object["recording_id"];
      if (object.contains("alignment")) labels["alignment"] = object["alignment"];
      row.fields = fields_of(labels);
    } else {
      row.location = location_of(object, nullptr);
    }
  } catch (const Error& error) {
    if (concerns_every_input(error)) throw;
    row.problem = error.what();
  }
  return row;
}

const std::string& Lhotse::recording(const std::string& id) {
  if (!std::exchange(has_sought_recordings_, true)) {
    try {
      read_recordings();
    } catch (const std::runtime_error& error) {
      if (concerns_every_input(error)) throw;
      recordings_problem_ = fmt::format(
          "a supervision needs its recordings; name their manifest with --recordings ({})",
          error.what());
    }
  }
  require(recordings_problem_.empty(), "{}", recordings_problem_);
  const auto found = recordings_.find(id);
  require(found != recordings_.end(), "there is no recording {}", quote(id));
  return found->second;
}

void Lhotse::read_recordings() {
  const std::filesystem::path path =
      options_.recordings.empty() ? recordings_beside(manifest_) : options_.recordings;
  try {
    Lines lines(path, options_.encoding);
    const Rows rows = json_rows(lines, [&](const Json& object) {
      if (is_recording(object)) recordings_[object.at("id")] = object.dump();
      return Row();
    });
    for (bool goes_on = true; goes_on;) goes_on = rows().has_value();
  } catch (const std::runtime_error& error) {
    if (concerns_every_input(error)) throw;
    reject("{}: {}", public_path(path.native()), error.what());
  }
}

}  // namespace spectrail::dataset
