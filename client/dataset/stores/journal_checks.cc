#include "client/dataset/stores/journal_checks.h"

#include <algorithm>
#include <string_view>

#include "client/dataset/stores/feature_files.h"

namespace spectrail::dataset {
namespace {

// Small enough that a few can be added.
bool is_count(int64_t value) {
  return value >= 0 && value < int64_t{1} << 56;
}

bool stays_inside(const std::string& name) {
  return !name.starts_with('/') && name.find('\0') == std::string::npos &&
         ("/" + name + "/").find("/../") == std::string::npos;
}

bool is_plausible_extent(const journal::Extent& extent) {
  const std::string_view suffix = extent.suffix();
  const auto is_allowed = [](char c) { return c > ' ' && c != '/'; };
  return suffix.starts_with('.') && !suffix.ends_with('.') &&
         std::ranges::all_of(suffix, is_allowed) && is_count(extent.offset()) &&
         is_count(extent.byte_count());
}

bool holds_its_values(const journal::Output& output) {
  if (output.value_bytes() == 0) return true;
  if (descr_of(output).empty() || output.arrays().empty()) return false;
  const auto& shape = output.arrays(0).shape();
  int64_t bytes = output.value_bytes();
  for (const int64_t length : shape) {
    if (!is_count(length) || __builtin_mul_overflow(bytes, length, &bytes)) return false;
  }
  return !shape.empty() && bytes <= output.byte_count();
}

bool is_plausible_record(const journal::Record& record) {
  const auto is_plausible_output = [&](const journal::Output& output) {
    return std::ranges::count(record.extents(), output.suffix(), &journal::Extent::suffix) > 0 &&
           is_count(output.offset_in_extent()) && is_count(output.byte_count()) &&
           holds_its_values(output);
  };
  return stays_inside(record.name()) && is_count(record.pack()) && is_count(record.row()) &&
         std::ranges::all_of(record.extents(), is_plausible_extent) &&
         std::ranges::all_of(record.outputs(), is_plausible_output);
}

}  // namespace

bool is_plausible(const journal::Entry& entry) {
  if (entry.has_own_file()) return stays_inside(entry.own_file());
  if (!entry.has_seal()) return is_plausible_record(entry.record());
  const journal::Seal& seal = entry.seal();
  return is_count(seal.pack()) && is_count(seal.number()) &&
         std::ranges::all_of(seal.files(), is_plausible_extent);
}

}  // namespace spectrail::dataset
