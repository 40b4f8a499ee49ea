#include "client/dataset/stores/store.h"

#include <algorithm>

#include "client/dataset/files/checksum.h"
#include "kernels/support/error.h"

namespace spectrail::dataset {

const journal::Extent& extent_of(const Record& record, const journal::Output& output) {
  const auto found = std::ranges::find(record.extents(), output.suffix(), &journal::Extent::suffix);
  require(found != record.extents().end(), "the journal has no place for {} of {}",
          quote(output.feature()), quote(record.name()));
  return *found;
}

bool matches(const File& file, const journal::Extent& extent) {
  if (extent.offset() < 0 || extent.byte_count() < 0 ||
      extent.byte_count() > file.size() - extent.offset())
    return false;
  Checksum checksum;
  file.read_range(extent.offset(), extent.byte_count(),
                  [&](std::string_view piece) { checksum.add(piece); });
  return checksum.value() == extent.checksum();
}

}  // namespace spectrail::dataset
