// Models' configs and their extractors.
#include <nanobind/stl/optional.h>
#include <nanobind/stl/string.h>

#include "client/dataset/inputs/model_config.h"
#include "client/python/extension/python.h"
#include "server/core/extractors/extractor.h"

namespace spectrail::python {
namespace {

nb::bytes read_config(const nb::bytes& model, const std::string& revision,
                      const nb::bytes& subfolder, const nb::bytes& cache_folder,
                      const std::string& token, bool is_offline) {
  const std::string name(view_of(model));
  const dataset::HubOptions options{revision, std::string(view_of(subfolder)),
                                    std::string(view_of(cache_folder)), token, is_offline};
  std::string text;
  without_gil([&] { text = dataset::read_model_config(name, options); });
  return nb::bytes(text.data(), text.size());
}

}  // namespace

void define_models(nb::module_& module) {
  using nb::literals::operator""_a;
  module.def("read_model_config", read_config);
  module.def(
      "trim_model_config",
      [](const nb::bytes& config, const std::optional<std::string>& arguments) {
        return core::trim_model_config(view_of(config), arguments);
      },
      "config"_a, "arguments"_a.none());
  module.def("describe_extractor",
             [](const std::string& config) { return core::describe_extractor(config); });
}

}  // namespace spectrail::python
