#include "client/dataset/stores/labels.h"

#include <array>

#include "client/dataset/support/text.h"

namespace spectrail::dataset {

Json labels_of(const Record& record) {
  const Json labels =
      record.version().fields().empty() ? Json() : parse_json(record.version().fields());
  return labels.is_object() ? labels : Json::object();
}

std::optional<std::string> take_label(Json& labels, Label label) {
  static const std::array kNames{
      split_at("text txt sentence transcript transcription wrd words normalized_text", ' '),
      split_at("speaker speaker_id spk_id spk client_id", ' '),
      split_at("language lang locale", ' '), split_at("gender", ' ')};
  for (const std::string_view wanted : kNames.at(static_cast<size_t>(label))) {
    for (auto found = labels.begin(); found != labels.end(); ++found) {
      if (plain_name(found.key()) != wanted || !(found->is_string() || found->is_number()))
        continue;
      const std::string text = found->is_string() ? found->get<std::string>() : found->dump();
      labels.erase(found);
      return text;
    }
  }
  return std::nullopt;
}

}  // namespace spectrail::dataset
