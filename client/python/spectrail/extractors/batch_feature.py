"""What an extractor returns."""

from __future__ import annotations

import importlib
from collections import UserDict
from typing import Any

import numpy as np

from spectrail.errors import InvalidArgumentError


class BatchFeature(UserDict[str, Any]):
    """Arrays by their names, which are also attributes, as in transformers."""

    def __getattr__(self, name: str) -> Any:
        try:
            return self.__dict__["data"][name]
        except KeyError:
            raise AttributeError(name) from None

    def convert_to_tensors(self, tensor_type: Any = None) -> BatchFeature:
        """To "np" or "pt", in place. Text stays as it is."""
        kind = getattr(tensor_type, "value", tensor_type)
        if kind not in (None, "np", "pt"):
            raise InvalidArgumentError(
                f'return_tensors must be "np" or "pt", not {kind!r}', option="return_tensors"
            )
        if kind is not None:
            self.data = {name: _as_tensor(name, value, kind) for name, value in self.data.items()}
        return self

    def to(self, *arguments: Any, **keywords: Any) -> BatchFeature:
        """Moves torch's tensors to a device. Only those of floats take a dtype."""
        torch = importlib.import_module("torch")
        places = [own for own in arguments[:1] if not isinstance(own, torch.dtype)]
        device = keywords.get("device", places[0] if places else None)
        for name, value in self.data.items():
            if isinstance(value, torch.Tensor) and value.is_floating_point():
                self.data[name] = value.to(*arguments, **keywords)
            elif isinstance(value, torch.Tensor) and device is not None:
                self.data[name] = value.to(device, non_blocking=keywords.get("non_blocking", False))
        return self


def as_numpy(value: Any, dtype: Any = None) -> Any:
    if hasattr(value, "detach"):
        value = value.detach().cpu()
        value = (
            value.float() if value.is_floating_point() and value.element_size() < 4 else value
        ).numpy()
    return np.asarray(value, dtype)


def _as_tensor(name: str, value: Any, kind: str) -> Any:
    if kind == "pt" and hasattr(value, "detach"):
        return value
    if isinstance(value, list | tuple):
        rows = [as_numpy(row) for row in value]
        if any(row.dtype.kind not in "biufc" for row in rows):
            return value
        if len({row.shape for row in rows}) > 1:
            return _ragged(name, rows, kind)
        value = rows
    array = as_numpy(value)
    return importlib.import_module("torch").from_numpy(array) if kind == "pt" else array


def _ragged(name: str, rows: list[Any], kind: str) -> Any:
    if kind == "pt":
        raise InvalidArgumentError(
            f"the clips' {name} differ in length, so they make no tensor; pass padding=True",
            option="padding",
        )
    objects = np.empty(len(rows), object)
    for index, row in enumerate(rows):
        objects[index] = row
    return objects
