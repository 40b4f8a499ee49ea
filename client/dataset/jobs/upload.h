#pragma once

#include <functional>
#include <optional>
#include <string>

#include "client/dataset/inputs/input.h"
#include "client/dataset/jobs/service.h"

namespace spectrail::dataset {

// Audio as bytes that are sent piece by piece.
struct Upload {
  AudioSource pieces;
  std::optional<v1::PcmFormat> pcm;
  // Once it has been sent: what was wrong with it, that the receiver cannot know.
  std::function<std::optional<std::string>()> warning = [] { return std::nullopt; };
  std::string codec;  // if it was decoded here
};

// A segment is decoded here, so that a long recording does not travel once for each of its
// segments.
Upload upload_of(const InputAudio& audio);

// Calls `send(config, pieces, handler)`.
template <class Config, class Response, class Send>
void upload(Config config, const InputAudio& audio, const Handler<Response>& handle, Send send) {
  const Upload upload = upload_of(audio);
  if (upload.pcm) *config.mutable_pcm() = *upload.pcm;
  send(config, upload.pieces, Handler<Response>([&](Response& response) {
         if (response.has_summary()) {
           if (auto warning = upload.warning()) response.mutable_summary()->add_warnings(*warning);
           if (upload.pcm && response.summary().has_source())
             response.mutable_summary()->mutable_source()->set_codec(upload.codec);
         }
         handle(response);
       }));
}

}  // namespace spectrail::dataset
