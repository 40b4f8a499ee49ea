"""As much of CuPy as the package uses, on the simulated GPU."""

import contextlib
import ctypes
import sys
from types import SimpleNamespace

import numpy as np

from tests.support.gpu import SIMULATED_MODULE

_module = ctypes.CDLL(SIMULATED_MODULE)
_module.sim_make_stream.restype = _module.sim_upload.restype = ctypes.c_void_p
_capsule_pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)
_stream = ctypes.c_void_p(_module.sim_make_stream(0))

waits_and_downloads = _module.sim_waits_and_downloads
cuda = SimpleNamespace(
    Device=contextlib.nullcontext, get_current_stream=lambda: SimpleNamespace(ptr=_stream.value)
)


class ndarray:
    """`view` is of the host's copy, and gives the shape and strides."""

    __module__ = "cupy"
    is_bfloat16 = False  # in place of int16, since NumPy has none

    def __init__(self, view, whole, address):
        self.view, self.whole, self.address, self.shape = view, whole, address, view.shape

    def __getitem__(self, index):
        return ndarray(self.view[index], self.whole, self.address)

    def __dlpack_device__(self):
        return 2, 0

    def __dlpack__(self, stream):
        assert stream == _stream.value
        capsule = self.view.__dlpack__()
        # A DLTensor has its data at byte 0, the kind of its device at 8, and its type's code at 20.
        tensor = _capsule_pointer(capsule, b"dltensor")
        ctypes.c_int64.from_address(tensor).value += self.address - self.whole.ctypes.data
        ctypes.c_int32.from_address(tensor + 8).value = 2
        if self.is_bfloat16:
            ctypes.c_uint8.from_address(tensor + 20).value = 4
        return capsule

    def get(self):
        if self.whole.size:
            size = ctypes.c_size_t(self.whole.nbytes)
            _module.sim_download(self.whole.ctypes, ctypes.c_void_p(self.address), size, _stream)
        return self.view.copy()


def asarray(values):
    whole = np.array(values, order="C")
    address = whole.size and _module.sim_upload(
        whole.ctypes, ctypes.c_size_t(whole.nbytes), _stream
    )
    whole.fill(0)  # only the device has the values
    return ndarray(whole, whole, address)


def full(shape, value, dtype):
    return asarray(np.full(shape, value, dtype))


sys.modules["cupy"] = sys.modules[__name__]
