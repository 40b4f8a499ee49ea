// spectrail._native, which only the package itself calls. Its types are in spectrail/_native.pyi.
#include <pthread.h>

#include <system_error>

#include "client/dataset/support/modules.h"
#include "client/python/extension/python.h"
#include "server/core/fork_lock.h"
#include "server/core/machine.h"

namespace spectrail::python {
namespace {

void raise_in_python(const Error& error) {
  const nb::object raised =
      nb::module_::import_("spectrail.errors")
          .attr("error_with")(to_text(code_of(error.fault())), to_text(error.what()),
                              to_text(error.option().name));
  PyErr_SetObject(raised.type().ptr(), raised.ptr());
}

// What it does not catch is nanobind's to translate.
void translate(const std::exception_ptr& failure, void* /*payload*/) {
  try {
    std::rethrow_exception(failure);
  } catch (const Error& error) {
    raise_in_python(error);
  } catch (const std::system_error& error) {
    PyErr_SetObject(PyExc_OSError,
                    nb::make_tuple(error.code().value(), to_text(error.what())).ptr());
  } catch (const nb::builtin_exception&) {
    throw;
  } catch (const std::runtime_error& error) {
    raise_in_python({Fault::kInternal, error.what()});
  }
}

void define(nb::module_& module) {
  module.attr("version") = SPECTRAIL_VERSION;
  module.def("available_cores", core::available_cores);
  module.def("set_module_folder",
             [](const nb::bytes& folder) { dataset::set_module_folder(view_of(folder)); });
  define_streams(module);
  define_device(module);
  define_extract(module);
  define_models(module);
  nb::register_exception_translator(translate);
  nb::set_leak_warnings(false);  // a daemon thread may still hold a plan at exit
  pthread_atfork(core::pause_work, core::resume_work_in_parent, core::resume_work_in_child);
  // Such a thread must not work on while the caches are destroyed.
  Py_AtExit(core::pause_work);
}

}  // namespace
}  // namespace spectrail::python

NB_MODULE(_native, module) {
  spectrail::python::define(module);
}
