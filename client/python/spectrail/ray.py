"""Features for a Ray Data dataset. Install with the extra "ray".

Importing this turns off Ray's usage reports, for a cluster that this process starts.
"""

import inspect
import io
import os
from collections.abc import Iterable, Sequence
from typing import Any

os.environ.setdefault("RAY_USAGE_STATS_ENABLED", "0")

import numpy as np
import pyarrow as pa
import ray.data
from google.protobuf.json_format import MessageToDict

from spectrail import configs, plans, ray_output, resolving
from spectrail.access import Access
from spectrail.blocking import Blocking
from spectrail.calls import Features, analyze_config
from spectrail.client import Client
from spectrail.errors import InvalidArgumentError
from spectrail.in_process import InProcess
from spectrail.installation import HAS_EXTENSION
from spectrail.models import KINDS
from spectrail.results import Analysis

_STATUS_COLUMNS = {
    "status": pa.string(),
    "error": pa.string(),
    "warnings": pa.list_(pa.string()),
    "duration_s": pa.float64(),
    "sample_rate_hz": pa.int32(),
}


def extract(
    dataset: ray.data.Dataset | Iterable[str | os.PathLike[str]],
    features: Features = (),
    *,
    column: str = "path",
    address: str | Sequence[str] | None = None,
    access: Access | None = None,
    actors: int | None = None,
    num_cpus: float = 1,
    num_gpus: float = 0,
    batch_size: int = 64,
    **options: Any,
) -> ray.data.Dataset:
    """Adds the features to each row, whose `column` holds a path or an encoded file's bytes.

    Each actor computes on `num_cpus` threads, or calls `address`. One that Ray grants a GPU keeps a
    server for it. Without `actors`, their number follows the work. A row that fails has its error.
    """
    options = dict(resolving.resolved(options))  # the actors may not have its files
    names = list(dict.fromkeys(analyze_config(features, options).features))
    pool = (
        ray.data.ActorPoolStrategy(size=actors)
        if actors
        else ray.data.ActorPoolStrategy(min_size=1)
    )
    return _as_dataset(dataset, column).map_batches(
        Extractor,
        fn_constructor_args=(names, options, column, address, access, max(1, int(num_cpus))),
        batch_format="pyarrow",
        batch_size=batch_size,
        compute=pool,
        num_cpus=num_cpus,
        num_gpus=num_gpus,
    )


def write_parquet(
    dataset: ray.data.Dataset | Iterable[str | os.PathLike[str]],
    folder: str | os.PathLike[str],
    features: Features = (),
    **arguments: Any,
) -> None:
    """`extract`, written to a folder. If that is stopped in any way, call it again.

    A rerun skips the rows that are done, and replaces those that failed or whose file has changed.
    """
    column = arguments.get("column", "path")
    own_names = inspect.signature(extract).parameters
    options = resolving.resolved({k: v for k, v in arguments.items() if k not in own_names})
    config = MessageToDict(analyze_config(features, options), preserving_proto_field_name=True)
    output = ray_output.Folder(folder)
    output.claim({"column": column, "config": config})
    rows = _as_dataset(dataset, column).map_batches(
        ray_output.rows_to_do,
        fn_args=(column, [ray.put(output.done_versions())]),
        batch_format="pyarrow",
        batch_size=None,
    )
    extract(rows, features, **arguments).write_datasink(ray_output.Sink(output))
    output.drop_replaced_rows()


def _as_dataset(
    rows: ray.data.Dataset | Iterable[str | os.PathLike[str]], column: str
) -> ray.data.Dataset:
    if isinstance(rows, ray.data.Dataset):
        return rows
    return ray.data.from_items([{column: os.fspath(path)} for path in rows])


class _Quiet(InProcess):
    _warns = False  # they go into the rows


class Extractor:
    """One actor's work on each batch."""

    def __init__(
        self,
        features: list[str],
        options: dict[str, Any],
        column: str,
        address: str | Sequence[str] | None,
        access: Access | None,
        threads: int,
    ) -> None:
        self._features, self._options, self._column = features, options, column
        config = configs.for_analysis(features, options)
        self._names = config.features or plans.plan_of(config).result_names()
        self._engine: Blocking
        self._job_count = None
        if address is not None:
            self._engine = Client(address, access=access, warn=False)
        elif ray.get_gpu_ids() or not HAS_EXTENSION:
            backend = "auto" if ray.get_gpu_ids() else "cpu"
            self._engine = Client(backend=backend, threads=threads, warn=False)
        else:
            self._engine, self._job_count = _Quiet(), threads

    def __call__(self, batch: pa.Table) -> pa.Table:
        sources = ray_output.sources_in(batch, self._column)
        # A lost server or a full disk raises, so that the job fails and not good files.
        results = list(
            self._engine.map(
                sources,
                self._features,
                jobs=self._job_count,
                return_exceptions=True,
                **self._options,
            )
        )
        statuses = [_status_of(result) for result in results]
        columns = {
            name: pa.array([s.get(name) for s in statuses], kind)
            for name, kind in _STATUS_COLUMNS.items()
        }
        for feature in self._names:
            values = [r.features[feature] if isinstance(r, Analysis) else None for r in results]
            columns |= (
                _model_columns(feature, values)
                if feature in KINDS
                else _array_columns(feature, values)
            )

        kind = batch.schema.field(self._column).type
        is_audio = pa.types.is_binary(kind) or pa.types.is_large_binary(kind)
        kept = {
            name: batch[name]
            for name in batch.column_names
            if not (is_audio and name == self._column)
        }
        if clashes := sorted(kept.keys() & columns.keys()):
            raise InvalidArgumentError(
                f"the dataset already has the columns {clashes}; rename them"
            )
        return pa.table(kept | columns)


def _status_of(result: Analysis | Exception) -> dict[str, Any]:
    if isinstance(result, Exception):
        return {"status": "failed", "error": str(result), "warnings": []}
    return {
        "status": "done",
        "warnings": result.warnings,
        "duration_s": result.duration_s,
        "sample_rate_hz": result.sample_rate_hz,
    }


def _array_columns(feature: str, arrays: list[Any]) -> dict[str, pa.Array]:
    """Flat beside their shapes, so that every batch has one schema, even if all of it fails."""
    flat = [None if array is None else np.asarray(array, np.float32).ravel() for array in arrays]
    shapes = [None if array is None else list(array.shape) for array in arrays]
    return {
        feature: pa.array(flat, pa.large_list(pa.float32())),
        f"{feature}_shape": pa.array(shapes, pa.list_(pa.int64())),
    }


def _model_columns(feature: str, models: list[Any]) -> dict[str, pa.Array]:
    def as_npz(model: Any) -> bytes:
        model.save(file := io.BytesIO())
        return file.getvalue()

    return {feature: pa.array([model and as_npz(model) for model in models], pa.large_binary())}
