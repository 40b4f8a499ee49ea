"""The results of `extract`, for training."""

from __future__ import annotations

import importlib
import importlib.util
import json
import operator
import os
import random
import sys
from array import array
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from spectrail.errors import InvalidArgumentError
from spectrail.stored import Reader, Row

Sample: TypeAlias = dict[str, Any]

_BLOCK_ROWS = 256  # that a shuffled stream reads one after another


class Dataset:
    """Its samples are in the index's order. Memory holds 24 bytes of each."""

    durations_s: NDArray[np.float64]
    """Of every sample, such as for batches of like lengths."""

    def __init__(self, folder: Path, features: list[str] | None) -> None:
        self._features, self._reader = features, Reader(folder)
        self._indexes = [(path, _version_of(path)) for path in sorted(folder.glob("index*.jsonl"))]
        if not self._indexes:
            raise InvalidArgumentError(f"{folder} has no index.jsonl, which extract writes last")
        self._starts, self._offsets = array("q"), array("q")  # of each index, and of each row
        durations_s, packs, places = array("d"), array("q"), array("q")
        numbers_by_pack: dict[str, int] = {}
        for path, _ in self._indexes:
            self._starts.append(len(self._offsets))
            for offset, row in _rows_in(path):
                if not row["files"] or not set(features or ()) <= set(row["files"]):
                    continue
                self._offsets.append(offset)
                durations_s.append(row["duration_s"])
                pack = min(row["files"].values()) if "key" in row else ""
                packs.append(numbers_by_pack.setdefault(pack, len(numbers_by_pack)))
                places.append(row.get("row", min(row.get("ranges", {"": [0]}).values())[0]))
        if features and not self._offsets:
            raise InvalidArgumentError(f"nothing in {folder} has {', '.join(features)}")
        self.durations_s = np.array(durations_s)
        ranks = np.argsort(np.argsort(list(numbers_by_pack)))
        self._stored_order = np.lexsort((np.array(places), ranks[np.array(packs, np.int64)]))

    def __len__(self) -> int:
        return len(self._offsets)

    def __getitem__(self, index: int) -> Sample:
        """Its labels, `name`, `duration_s`, `sample_rate_hz`, and each feature."""
        index = range(len(self))[operator.index(index)]
        path, version = self._indexes[int(np.searchsorted(self._starts, index, "right")) - 1]
        if _version_of(path) != version:
            raise InvalidArgumentError(f"{path} has changed; open the dataset anew")
        with path.open("rb") as file:
            file.seek(self._offsets[index])
            row = json.loads(file.readline())
        sample = {name: row[name] for name in ("name", "duration_s", "sample_rate_hz")}
        sample |= {name: self._reader.read(row, name) for name in self._features or row["files"]}
        labels = row.get("fields", {}).items()
        return sample | {f"label_{name}" if name in sample else name: x for name, x in labels}

    def __iter__(self) -> Iterator[Sample]:
        return (self[index] for index in range(len(self)))

    def stream(self, shuffle: int = 0, seed: int = 0, part: tuple[int, int] = (0, 1)) -> Stream:
        """The samples in the order that reads fastest, as an iterable dataset for a `DataLoader`.

        With `shuffle`, blocks of them come in a random order, mixed in a buffer of that many.
        `part=(rank, world_size)` takes one share, which a loader's workers divide again.
        """
        if not 0 <= part[0] < part[1]:
            raise InvalidArgumentError(f"part must be (I, N), with I from 0 to N - 1, not {part}")
        if importlib.util.find_spec("torch"):
            importlib.import_module("torch.utils.data").IterableDataset.register(Stream)
        return Stream(self, self._stored_order, shuffle, seed, part)


@dataclass
class Stream:
    _dataset: Dataset
    _order: NDArray[np.intp]
    _buffer_size: int
    _seed: int
    _part: tuple[int, int]
    _epoch: int = 0

    def set_epoch(self, epoch: int) -> None:
        """Another epoch has another order."""
        self._epoch = epoch

    def __len__(self) -> int:
        return len(np.array_split(self._order, self._part[1])[self._part[0]])

    def __iter__(self) -> Iterator[Sample]:
        chance, order = random.Random(f"{self._seed} {self._epoch}"), self._order
        if self._buffer_size > 0:
            blocks = np.array_split(order, len(order) // _BLOCK_ROWS + 1)
            order = np.concatenate(chance.sample(blocks, len(blocks)))
        order = np.array_split(order, self._part[1])[self._part[0]]
        loader = sys.modules.get("torch.utils.data")
        if worker := loader and loader.get_worker_info():
            order = np.array_split(order, worker.num_workers)[worker.id]
        buffer: list[Sample] = []
        for index in order:
            buffer.append(self._dataset[index])
            if len(buffer) > self._buffer_size:
                yield buffer.pop(chance.randrange(len(buffer)))
        yield from chance.sample(buffer, len(buffer))


def open_dataset(
    folder: str | os.PathLike[str], features: str | Iterable[str] | None = None
) -> Dataset:
    """The output folder of `extract`, in any format, with all of its features or with these."""
    names = features.split(",") if isinstance(features, str) else features
    return Dataset(Path(folder).absolute(), None if names is None else list(names))


def collate(samples: Sequence[Sample], pad_value: float = 0) -> dict[str, Any]:
    """A `DataLoader`'s `collate_fn`. Each array is padded, and gets `NAME_lengths` beside it.

    Those and the labels that are numbers become tensors, and all else lists.
    """
    torch = importlib.import_module("torch")
    batch: dict[str, Any] = {}
    for name in dict.fromkeys(name for sample in samples for name in sample):
        values: list[Any] = [sample.get(name) for sample in samples]
        if all(isinstance(value, np.ndarray) for value in values):
            shape = np.max([value.shape for value in values], axis=0)
            padded = np.full((len(values), *shape), pad_value, values[0].dtype)
            for row, value in zip(padded, values, strict=True):
                row[tuple(map(slice, value.shape))] = value
            batch[name] = torch.from_numpy(padded)
            batch[f"{name}_lengths"] = torch.tensor([len(value) for value in values])
        elif all(isinstance(value, int | float) and abs(value) < 2**63 for value in values):
            batch[name] = torch.tensor(values)
        else:
            batch[name] = values
    return batch


def _version_of(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_size, status.st_mtime_ns


def _rows_in(index: Path) -> Iterator[tuple[int, Row]]:
    offset = 0
    with index.open("rb") as lines:
        for line in lines:
            yield offset, json.loads(line)
            offset += len(line)
