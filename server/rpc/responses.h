// From a stream's events to response messages.
#pragma once

#include <variant>

#include "server/engine/engine.h"
#include "server/engine/event.h"
#include "spectrail/v1/service.pb.h"

namespace spectrail::rpc {

using Tensors = google::protobuf::RepeatedPtrField<v1::Tensor>;

void fill(const engine::Header& header, v1::Header& proto, Tensors& tensors);
void fill(const engine::Summary& summary, v1::Summary& proto);
void fill(const BandLayout& layout, v1::Bank& proto);
void fill(const engine::Engine& engine, v1::GetInfoResponse& proto);

// Extends the array's tensor, or starts one. It makes room for all of that array in `events`.
void append(const Block& block, std::span<const engine::Event> events, Tensors& tensors);

// Works for any response with a header, tensors and a summary. Throws an event that is an Error.
template <class Response>
void append(std::span<const engine::Event> events, Response& response) {
  for (const engine::Event& event : events) {
    if (const auto* header = std::get_if<engine::Header>(&event)) {
      fill(*header, *response.mutable_header(), *response.mutable_tensors());
    } else if (const auto* block = std::get_if<Block>(&event)) {
      append(*block, events, *response.mutable_tensors());
    } else if (const auto* summary = std::get_if<engine::Summary>(&event)) {
      fill(*summary, *response.mutable_summary());
    } else {
      throw Error(std::get<Error>(event));
    }
  }
}

}  // namespace spectrail::rpc
