// What all parts of the extension need of Python.
#pragma once

#include <cxxabi.h>
#include <nanobind/nanobind.h>
#include <unistd.h>

#include <chrono>
#include <exception>
#include <string_view>

#include "kernels/support/error.h"

namespace spectrail::python {

namespace nb = nanobind;

// How long work goes on without the GIL before it looks for Ctrl-C.
inline constexpr std::chrono::milliseconds kSignalPeriod{50};

template <class Work>
void without_gil(Work work) {
  PyThreadState* const state = PyEval_SaveThread();
  std::exception_ptr failure;
  try {
    work();
  } catch (...) {
    failure = std::current_exception();
  }
  try {
    PyEval_RestoreThread(state);
  } catch (const abi::__forced_unwind&) {
    // Python is ending this daemon thread as it exits, and unwinding it would abort the process.
    while (true) pause();
  }
  if (failure) std::rethrow_exception(failure);
}

inline void raise_if_interrupted() {
  if (PyErr_CheckSignals() != 0) throw nb::python_error();
}

// A message may hold a file's name, which need not be UTF-8.
inline nb::object to_text(std::string_view bytes) {
  PyObject* const text = PyUnicode_DecodeUTF8(bytes.data(), std::ssize(bytes), "backslashreplace");
  if (text == nullptr) throw nb::python_error();
  return nb::steal(text);
}

inline std::string_view view_of(const nb::bytes& bytes) {
  return {bytes.c_str(), bytes.size()};
}

template <class Message>
Message parse(std::string_view bytes) {
  Message message;
  require(bytes.size() < INT32_MAX &&
              message.ParseFromArray(bytes.data(), static_cast<int>(bytes.size())),
          "the options are not a {}", message.GetTypeName());
  return message;
}

// The memory of bytes, or of an array in C order. The object cannot be resized meanwhile.
class Buffer {
 public:
  explicit Buffer(nb::handle object) {
    if (PyObject_GetBuffer(object.ptr(), &buffer_, PyBUF_SIMPLE) != 0) throw nb::python_error();
  }
  ~Buffer() { PyBuffer_Release(&buffer_); }
  Buffer(const Buffer&) = delete;
  Buffer& operator=(const Buffer&) = delete;

  std::string_view bytes() const {
    return {static_cast<const char*>(buffer_.buf), static_cast<size_t>(buffer_.len)};
  }

 private:
  Py_buffer buffer_{};
};

void define_streams(nb::module_& module);
void define_device(nb::module_& module);
void define_extract(nb::module_& module);
void define_models(nb::module_& module);

}  // namespace spectrail::python
