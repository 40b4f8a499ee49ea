#include "client/dataset/inputs/sample.h"

#include <algorithm>

#include "client/dataset/files/names.h"
#include "client/dataset/inputs/manifests/json.h"
#include "client/dataset/support/stop.h"
#include "client/dataset/support/text.h"
#include "kernels/support/error.h"
#include "server/audio/decode/bytes.h"

namespace spectrail::dataset {
namespace {

// Names such as "take.0001.wav" would make a whole archive one sample.
constexpr size_t kMaxSoundsInSample = 16;
constexpr size_t kMaxOthersInSample = 64;
constexpr size_t kMaxLabelBytes = size_t{1} << 20;

std::string key_of(const std::string& name) {
  return name.substr(0, name.find('.', name.rfind('/') + 1));
}

std::string stem_of(const Member& sound) {
  return sound.name.substr(0, sound.name.rfind('.'));
}

// Text becomes a label of its suffix's name, and a JSON object gives its own.
void add_labels(const Attachment& attachment, Json& labels) {
  const auto& [suffix, bytes] = attachment;
  if (bytes.size() > kMaxLabelBytes || bytes.find('\0') != std::string::npos || !is_utf8(bytes))
    return;
  const std::string_view text =
      trimmed(std::string_view(bytes).substr(0, bytes.find_last_not_of("\r\n") + 1));
  Json value = text;
  try {
    if (suffix.ends_with("json") || (suffix == "cls" && number_in(text))) value = parse_json(text);
  } catch (const Error&) {
    value = text;
  }
  if (suffix == "json" && value.is_object()) {
    labels.update(value);
  } else {
    labels[suffix] = std::move(value);
  }
}

}  // namespace

void Sample::add(Member member) {
  const bool is_sound = named_like_audio(member.name);
  std::vector<Member>& kind = is_sound ? sounds_ : others_;
  if (key_of(member.name) != key_ ||
      kind.size() == (is_sound ? kMaxSoundsInSample : kMaxOthersInSample))
    hand_over();
  key_ = key_of(member.name);
  kind.push_back(std::move(member));
}

void Sample::hand_over() {
  for (const Member& sound : sounds_) listener_->take(input_of(sound));
  for (size_t i = 0; sounds_.empty() && i < others_.size(); ++i) listener_->skip();
  sounds_.clear();
  others_.clear();
}

Input Sample::input_of(const Member& sound) const {
  Input input{.path = archive_->path,
              .member = sound.path,
              .name = archive_->name + "/" + sound.name,
              .problem = sound.problem,
              .stamp = archive_->stamp};
  input.member_offset = sound.offset;
  input.read_content = sound.read;
  if (keeps_keys_) {
    input.name = sounds_.size() == 1 && key_ != sound.name ? key_ : stem_of(sound);
    input.named_by = archive_->path;
  }
  Json labels = Json::object();
  for (const Member& other : others_) {
    // What is named after one of the sounds belongs to that alone.
    const auto names_it = [&](const Member& any) {
      return stem_of(any) != key_ && other.name.starts_with(stem_of(any) + ".");
    };
    if (other.name == key_ || (!names_it(sound) && std::ranges::any_of(sounds_, names_it)))
      continue;
    try {
      require(other.problem.empty(), "{}", other.problem);
      require(other.size_bytes <= kMaxAttachedBytes, "it is over {} MiB", kMaxAttachedBytes >> 20);
      if (!other.read) continue;
      const std::shared_ptr<const Spool> content = other.read();
      const size_t start = (names_it(sound) ? stem_of(sound) : key_).size() + 1;
      input.attachments.push_back(
          {other.name.substr(start), audio::bytes_at(*content, 0, content->size())});
      add_labels(input.attachments.back(), labels);
    } catch (const std::runtime_error& error) {
      if (concerns_every_input(error)) throw;
      listener_->warn(input.label(), fmt::format("{} is left out of its sample: {}",
                                                 quote(other.path), error.what()));
    }
  }
  if (!labels.empty()) input.fields = labels.dump(-1, ' ', false, Json::error_handler_t::replace);
  return input;
}

}  // namespace spectrail::dataset
