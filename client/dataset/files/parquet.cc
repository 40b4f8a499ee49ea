#include "client/dataset/files/parquet.h"

#include "client/dataset/support/modules.h"

namespace spectrail::dataset {

const Parquet& parquet() {
  static const Parquet* const module = static_cast<const Parquet*>(load_module("Parquet"));
  return *module;
}

}  // namespace spectrail::dataset
