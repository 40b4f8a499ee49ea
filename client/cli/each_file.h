#pragma once

#include <filesystem>
#include <functional>
#include <optional>

#include "client/cli/connection.h"
#include "client/cli/files/inputs.h"

namespace spectrail::cli {

// What a call says of itself.
struct Outcome {
  template <class Response>
  void note(Response& response) {
    if (response.has_header()) header.Swap(response.mutable_header());
    if (response.has_summary()) summary.Swap(response.mutable_summary());
  }

  v1::Header header;
  v1::Summary summary;
};

using FileWork = std::function<Outcome(const Client& client, const Input& input)>;

// Works on several files at once. One that throws fails alone. Prints each warning and failure and
// a closing line, and returns the exit status.
int for_each_file(const std::function<Inputs()>& find, const ConnectionFlags& flags,
                  std::optional<int> files_at_once, const FileWork& work);

// Throws Error.
void create_folder(const std::filesystem::path& folder);

}  // namespace spectrail::cli
