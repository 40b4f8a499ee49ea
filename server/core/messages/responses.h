// From a stream's events to response messages.
#pragma once

#include <span>
#include <variant>

#include "server/core/event.h"
#include "spectrail/v1/service.pb.h"

namespace spectrail::core {

using Tensors = google::protobuf::RepeatedPtrField<v1::Tensor>;

void fill(const Header& header, v1::Header& proto, Tensors& tensors);
void fill(const Summary& summary, v1::Summary& proto);
void fill(const BandLayout& layout, v1::Bank& proto);

// Extends the array's tensor, or starts one. It makes room for all of that array in `events`.
void append(const Block& block, std::span<const Event> events, Tensors& tensors);

// Works for any response with a header, tensors and a summary. Throws an event that is an Error.
template <class Response>
void append(std::span<const Event> events, Response& response) {
  for (const Event& event : events) {
    if (const auto* header = std::get_if<Header>(&event)) {
      fill(*header, *response.mutable_header(), *response.mutable_tensors());
    } else if (const auto* block = std::get_if<Block>(&event)) {
      append(*block, events, *response.mutable_tensors());
    } else if (const auto* summary = std::get_if<Summary>(&event)) {
      fill(*summary, *response.mutable_summary());
    } else {
      throw Error(std::get<Error>(event));
    }
  }
}

}  // namespace spectrail::core
