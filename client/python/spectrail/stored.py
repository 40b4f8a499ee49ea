"""One feature of one input, from wherever its row of the index says."""

from __future__ import annotations

import functools
import importlib
import io
import tarfile
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from spectrail.errors import InvalidArgumentError
from spectrail.models import KINDS, Model, load

Row: TypeAlias = dict[str, Any]


class Reader:
    """It holds no open file, so it may be forked and pickled."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._groups: dict[str, tuple[str, int, Any]] = {}  # the latest of each feature

    def __getstate__(self) -> dict[str, Any]:
        return {"_folder": self._folder, "_groups": {}}

    def read(self, row: Row, feature: str) -> NDArray[Any] | Model:
        path = self._folder / _file_of(row, feature)
        shape = None if feature in KINDS else row["shapes"][feature]
        if path.suffix == ".parquet":
            value = self._from_parquet(path, row, feature, shape)
        elif path.suffix in (".npy", ".npz"):
            value = np.load(path) if path.suffix == ".npy" else load(path)
        else:
            value = _from_pack(path, row, feature, shape)
        if isinstance(value, np.ndarray) and list(value.shape) != shape:
            raise _changed(path)
        return value

    def _from_parquet(
        self, path: Path, row: Row, feature: str, shape: list[int] | None
    ) -> NDArray[Any] | Model:
        cached_path, first, table = self._groups.get(feature, ("", 0, ()))
        if cached_path != str(path) or not first <= row["row"] < first + len(table):
            metadata, starts = _parquet_layout(path, path.stat().st_mtime_ns)
            group = int(np.searchsorted(starts, row["row"], "right")) - 1
            with _pyarrow().ParquetFile(path, metadata=metadata) as file:
                table = file.read_row_group(group, ["name", feature], use_threads=False)
            first = int(starts[group])
            self._groups[feature] = (str(path), first, table)
        place = row["row"] - first
        if place >= len(table) or table["name"][place].as_py() != row["name"]:
            raise _changed(path)
        cell = table[feature][place]
        if shape is None:
            return load(io.BytesIO(cell.as_py()))
        values = cell.values
        for _ in shape[1:]:
            values = values.flatten()
        array = np.array(values.to_numpy()).reshape(shape)
        return array.view(bool) if array.dtype == np.uint8 else array


def _file_of(row: Row, feature: str) -> str:
    file: str = row["files"][feature]
    if "name_hex" in row and "key" not in row:
        name = bytes.fromhex(row["name_hex"]).decode(errors="surrogateescape")
        return name + file.removeprefix(row["name"])
    return file


def _changed(path: Path) -> InvalidArgumentError:
    return InvalidArgumentError(f"{path} is not as the index says; finish its job and open it anew")


def _from_pack(path: Path, row: Row, feature: str, shape: list[int] | None) -> NDArray[Any] | Model:
    is_ark = path.suffix == ".ark"
    if "ranges" in row:
        offset, byte_count = row["ranges"][feature]
    else:  # Release 0.1.0 noted no places.
        ending = "" if is_ark else f".{feature}.{'npz' if shape is None else 'npy'}"
        offset, byte_count = _ranges_in(path, path.stat().st_mtime_ns)[row["key"] + ending]
    with path.open("rb") as file:
        file.seek(offset)
        if shape is None:
            return load(io.BytesIO(file.read(byte_count)))
        if not is_ark:
            return np.lib.format.read_array(file)
        header = file.read(5 + 5 * len(shape))
        if not header.startswith(b"\0BF") or int.from_bytes(header[6:10], "little") != shape[0]:
            raise _changed(path)
        return np.fromfile(file, "<f4", int(np.prod(shape))).reshape(shape)


@functools.lru_cache(64)
def _ranges_in(path: Path, _modified_ns: int) -> dict[str, tuple[int, int]]:
    """Offsets and sizes, by a tar's members' names or an ark's keys."""
    if path.suffix == ".tar":
        with tarfile.open(path, encoding="utf-8") as tar:
            return {member.name: (member.offset_data, member.size) for member in tar}
    places = {}
    with path.open("rb") as file:
        while key := b"".join(iter(lambda: file.read(1).strip(b" "), b"")):
            offset, kind = file.tell(), file.read(5)
            shape = [int.from_bytes(file.read(5)[1:], "little") for _ in range(1 + (b"M" in kind))]
            places[key.decode()] = (
                offset,
                file.seek(4 * int(np.prod(shape)), io.SEEK_CUR) - offset,
            )
    return places


def _pyarrow() -> Any:
    try:
        return importlib.import_module("pyarrow.parquet")
    except ImportError:
        raise ImportError("to read Parquet, install pyarrow") from None


@functools.lru_cache(256)
def _parquet_layout(path: Path, _modified_ns: int) -> tuple[Any, NDArray[np.int64]]:
    """Its metadata, and the first row of each group."""
    metadata = _pyarrow().read_metadata(path)
    counts = [metadata.row_group(group).num_rows for group in range(metadata.num_row_groups)]
    return metadata, np.cumsum([0, *counts[:-1]], dtype=np.int64)
