// Where a call's input comes from.
#pragma once

#include <cstdio>
#include <filesystem>
#include <functional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "spectrail/v1/data.pb.h"

namespace spectrail {

// A source fills its empty argument with the next piece, and returns whether more follow. It may
// block, and may be called from another thread.
using AudioSource = std::function<bool(std::string& bytes)>;
using TensorSource = std::function<bool(v1::Tensor& piece)>;

// Throws std::system_error if the file cannot be read.
AudioSource file_source(const std::filesystem::path& path);

// Such as stdin, which must stay open.
AudioSource stream_source(std::FILE* stream);

// As a cross-synthesis takes its carrier and its modulator.
AudioSource one_after_another(AudioSource first, AudioSource second);

// These refer to their argument, which must outlive the call.
AudioSource memory_source(std::string_view bytes);
TensorSource tensor_source(const v1::Tensor& whole);
// For a model of several arrays, which must be sent in step.
TensorSource tensor_source(const google::protobuf::RepeatedPtrField<v1::Tensor>& arrays);

// Takes a piece from whichever source is furthest behind, by the rows that each has in all.
TensorSource in_step(std::vector<std::pair<TensorSource, int64_t>> sources_and_row_counts);

}  // namespace spectrail
