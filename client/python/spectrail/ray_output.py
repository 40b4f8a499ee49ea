"""The Parquet folder of a Ray job, which a rerun resumes.

A row's key is a hash of all its input columns. Its version adds its file's size and time. Each part
lists both in its footer and appears whole, so the parts themselves say what is done.
"""

import hashlib
import json
import os
import re
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.fs
import pyarrow.parquet
import ray.data
from numpy.typing import NDArray

from spectrail.errors import InvalidArgumentError

_HASH = np.dtype("S16")
_KEY, _VERSION = "__spectrail_key", "__spectrail_version"
# Readers of Parquet pass over names that begin with a dot.
_PARAMETERS = ".spectrail-ray.json"
_DRAFT = ".draft-"
_PART = re.compile(r"part-(\d+)-\d+\.parquet")
_FORMAT_VERSION = 1


class _Part(NamedTuple):
    name: str
    run: int
    keys: NDArray[np.bytes_]
    versions: NDArray[np.bytes_]  # empty for a row that has failed


def sources_in(batch: pa.Table, column: str) -> list[Any]:
    if column not in batch.column_names:
        names = [name for name in batch.column_names if name not in (_KEY, _VERSION)]
        raise InvalidArgumentError(f"there is no column {column!r} among {names}")
    return list(batch[column].to_pylist())


def rows_to_do(batch: pa.Table, column: str, done_in_a_list: list[Any]) -> pa.Table:
    """Those whose version is not among the sorted ones that are done, each with its hashes."""
    done = ray.get(done_in_a_list[0])
    keys = [_hash(*_parts_of(row)) for row in batch.to_pylist()]
    stamps = map(_stamp_of, sources_in(batch, column))
    versions = [_hash(key, stamp) for key, stamp in zip(keys, stamps, strict=True)]
    for name, hashes in ((_KEY, keys), (_VERSION, versions)):
        batch = batch.append_column(name, pa.array(hashes, pa.binary()))
    wanted = np.array(versions, _HASH)
    return batch.filter(done.searchsorted(wanted, "left") == done.searchsorted(wanted, "right"))


def _hash(*parts: bytes) -> bytes:
    digest = hashlib.blake2b(digest_size=_HASH.itemsize)
    for part in parts:
        digest.update(len(part).to_bytes(8, "little"))
        digest.update(part)
    return digest.digest()


def _parts_of(value: Any) -> Iterator[bytes]:
    if isinstance(value, dict):
        for name in sorted(value):
            yield _hash(*_parts_of(name), *_parts_of(value[name]))
    elif isinstance(value, bytes):
        yield value
    else:
        yield ascii(value.tolist() if isinstance(value, np.ndarray) else value).encode()


def _stamp_of(source: Any) -> bytes:
    if isinstance(source, str):
        with suppress(OSError, ValueError):
            status = Path(source).stat()
            return f"{status.st_size} {status.st_mtime_ns}".encode()
    return b""


class Folder:
    """A path that every node sees, or a URL as Ray takes it."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self._name = os.fspath(folder)
        self.is_drivers_own = self._name.startswith("local://")
        place = self._name.removeprefix("local://")
        self._path: str
        self._files, self._path = (
            pyarrow.fs.FileSystem.from_uri(place)
            if "://" in place
            else (pyarrow.fs.LocalFileSystem(), str(Path(place).absolute()))
        )
        self._run = 0

    def claim(self, parameters: dict[str, Any]) -> None:
        """Begins a job there, or a new run of the job that has these parameters."""
        parameters = {"format_version": _FORMAT_VERSION, **parameters}
        self._files.create_dir(self._path)
        for name in self._names():
            if name.startswith(_DRAFT):
                self._files.delete_file(f"{self._path}/{name}")
        names = self._names()
        if _PARAMETERS in names:
            with self._files.open_input_stream(f"{self._path}/{_PARAMETERS}") as file:
                stored = json.loads(file.read())
            if stored != parameters:
                raise InvalidArgumentError(
                    f"{self._name} already exists, with results of {stored!s:.300}, and this run "
                    f"has {parameters!s:.300}; choose another folder"
                )
        elif any(not name.startswith(".") for name in names):
            raise InvalidArgumentError(
                f"{self._name} already exists, with files that are not this job's; choose an empty "
                "folder"
            )
        else:
            with self._files.open_output_stream(f"{self._path}/{_DRAFT}json") as file:
                file.write(json.dumps(parameters).encode())
            self._publish(f"{_DRAFT}json", _PARAMETERS)
        runs = (int(found[1]) for name in names if (found := _PART.fullmatch(name)))
        self._run = max(runs, default=0) + 1

    def done_versions(self) -> NDArray[np.bytes_]:
        self.drop_replaced_rows()
        return np.sort(np.concatenate([np.empty(0, _HASH), *(p.versions for p in self._parts())]))

    def add(self, task_index: int, rows: pa.Table) -> None:
        """A task that Ray repeats replaces its own part."""
        keys, versions = (np.array(rows[name].to_pylist(), _HASH) for name in (_KEY, _VERSION))
        versions[np.array(rows["status"].to_pylist()) != "done"] = b""
        part = _Part(f"part-{self._run:04}-{task_index:08}.parquet", self._run, keys, versions)
        self._write(part, rows.drop_columns([_KEY, _VERSION]))

    def drop_replaced_rows(self) -> None:
        """Of each key, only the rows of the latest run that has it stay."""
        later_keys = np.empty(0, _HASH)
        newest_first = sorted(self._parts(), key=lambda part: -part.run)
        for _, group in groupby(newest_first, lambda part: part.run):
            parts = list(group)
            for part in parts:
                ends = (later_keys.searchsorted(part.keys, side) for side in ("left", "right"))
                self._keep_only(part, np.equal(*ends))
            later_keys = np.sort(np.concatenate([later_keys, *(part.keys for part in parts)]))

    def _keep_only(self, part: _Part, stays: NDArray[np.bool_]) -> None:
        path = f"{self._path}/{part.name}"
        if not stays.any():
            self._files.delete_file(path)
        elif not stays.all():
            with self._files.open_input_file(path) as file:
                rows = pyarrow.parquet.ParquetFile(file).read().filter(stays)
            self._write(part._replace(keys=part.keys[stays], versions=part.versions[stays]), rows)

    def _names(self) -> list[str]:
        selector = pyarrow.fs.FileSelector(self._path)
        return [entry.base_name for entry in self._files.get_file_info(selector)]

    def _parts(self) -> list[_Part]:
        def read(found: re.Match[str]) -> _Part:
            with self._files.open_input_file(f"{self._path}/{found[0]}") as file:
                try:
                    footer = pyarrow.parquet.read_metadata(file).metadata
                except pa.ArrowInvalid as error:
                    raise InvalidArgumentError(
                        f"{self._name}/{found[0]} is damaged; delete it to have its rows done again"
                    ) from error
            hashes = (bytes.fromhex(footer[name.encode()].decode()) for name in (_KEY, _VERSION))
            return _Part(found[0], int(found[1]), *(np.frombuffer(each, _HASH) for each in hashes))

        with ThreadPoolExecutor() as pool:
            return list(pool.map(read, filter(None, map(_PART.fullmatch, self._names()))))

    def _write(self, part: _Part, rows: pa.Table) -> None:
        draft = f"{_DRAFT}{os.urandom(8).hex()}"
        path = f"{self._path}/{draft}"
        with pyarrow.parquet.ParquetWriter(path, rows.schema, self._files) as writer:
            writer.write_table(rows)
            writer.add_key_value_metadata(
                {_KEY: part.keys.tobytes().hex(), _VERSION: part.versions.tobytes().hex()}
            )
        self._publish(draft, part.name)

    def _publish(self, draft: str, name: str) -> None:
        if self._files.type_name == "local":
            with Path(self._path, draft).open("rb") as file:
                os.fsync(file.fileno())
        self._files.move(f"{self._path}/{draft}", f"{self._path}/{name}")


class Sink(ray.data.Datasink):  # type: ignore[misc]
    def __init__(self, folder: Folder) -> None:
        self._folder = folder

    @property
    def supports_distributed_writes(self) -> bool:
        return not self._folder.is_drivers_own

    def write(self, blocks: Iterable[pa.Table], ctx: Any) -> None:
        if tables := [block for block in blocks if len(block) > 0]:
            self._folder.add(ctx.task_idx, pa.concat_tables(tables, promote_options="permissive"))
