#include "client/dataset/files/json_text.h"

#include <nlohmann/json.hpp>

namespace spectrail::dataset {

std::string json_string(std::string_view text) {
  return nlohmann::json(text).dump(-1, ' ', false, nlohmann::json::error_handler_t::replace);
}

std::string json_real(double value) {
  return nlohmann::json(value).dump();
}

}  // namespace spectrail::dataset
