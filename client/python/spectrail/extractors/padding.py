"""Pads features that were extracted earlier, as a collator does."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from spectrail.errors import InvalidArgumentError
from spectrail.extractors.batch_feature import BatchFeature, as_numpy

Examples = Mapping[str, Any] | Sequence[Mapping[str, Any]]


@dataclass(frozen=True)
class Padding:
    """The arguments of `pad`, and the extractor's settings for it."""

    name: str
    value: float
    side: str
    strategy: Any
    max_length: int | None
    truncates: bool
    multiple: int | None
    makes_mask: bool

    def apply(self, examples: Examples, return_tensors: Any) -> BatchFeature:
        columns = _columns_of(examples)
        if self.name not in columns:
            raise InvalidArgumentError(f"pad needs {self.name}, and has only {list(columns)}")
        if any(len(column) != len(columns[self.name]) for column in columns.values()):
            raise InvalidArgumentError("the features differ in their number of examples")
        if len(columns[self.name]) == 0:
            return BatchFeature({**columns, "attention_mask": []} if self.makes_mask else columns)
        own_kind = "pt" if hasattr(columns[self.name][0], "detach") else "np"
        rows = {name: [_narrowed(row) for row in column] for name, column in columns.items()}
        if self.makes_mask:
            rows.setdefault(
                "attention_mask", [np.ones(len(row), np.int32) for row in rows[self.name]]
            )
        limit, length = self._lengths(max(map(len, rows[self.name])))
        for name, value in ((self.name, self.value), ("attention_mask", 0)):
            if name in rows:
                rows[name] = [self._fitted(row[:limit], length, value) for row in rows[name]]
        return BatchFeature(rows).convert_to_tensors(return_tensors or own_kind)

    def _lengths(self, longest: int) -> tuple[int | None, int]:
        """The most that is kept, and the least that is given."""
        strategy = getattr(self.strategy, "value", self.strategy)
        if strategy not in (True, False, "longest", "max_length", "do_not_pad"):
            raise InvalidArgumentError(f"padding cannot be {strategy!r}", option="padding")
        if self.max_length is None and (self.truncates or strategy == "max_length"):
            raise InvalidArgumentError(
                "that padding or truncation needs max_length", option="max_length"
            )
        window = self._rounded(self.max_length or 0)
        limit = window if self.truncates else None
        if strategy in (True, "longest"):
            return limit, self._rounded(longest if limit is None else min(longest, limit))
        return limit, window if strategy == "max_length" else 0

    def _rounded(self, length: int) -> int:
        return length + -length % (self.multiple or 1)

    def _fitted(self, row: Any, length: int, value: float) -> Any:
        if len(row) >= length:
            return row
        filler = np.full((length - len(row), *row.shape[1:]), value, row.dtype)
        return np.concatenate([filler, row] if self.side == "left" else [row, filler])


def _columns_of(examples: Examples) -> dict[str, Any]:
    if isinstance(examples, Mapping):
        return dict(examples)
    return {
        name: [example[name] for example in examples] for name in (examples[0] if examples else ())
    }


def _narrowed(row: Any) -> Any:
    if isinstance(row, str):
        return row
    array = as_numpy(row)
    return array.astype(np.float32) if array.dtype == np.float64 else array
