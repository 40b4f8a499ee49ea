"""Features for a Ray Data dataset. Install with the extra "ray".

Importing this turns off Ray's usage reports, for a cluster that this process starts.
"""

import io
import os
from collections.abc import Iterable, Sequence
from typing import Any

os.environ.setdefault("RAY_USAGE_STATS_ENABLED", "0")

import numpy as np
import pyarrow as pa
import ray.data

from spectrail import configs, plans, resolving
from spectrail.access import Access
from spectrail.calls import Features, analyze_config
from spectrail.client import Client
from spectrail.errors import InvalidArgumentError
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

    Each actor keeps a server with `num_cpus` threads and the GPUs that Ray grants it, or calls
    `address`. Without `actors`, their number follows the work. A row that fails has its error.
    """
    options = dict(resolving.resolved(options))  # the actors may not have its files
    names = list(dict.fromkeys(analyze_config(features, options).features))
    if not isinstance(dataset, ray.data.Dataset):
        dataset = ray.data.from_items([{column: os.fspath(path)} for path in dataset])
    pool = (
        ray.data.ActorPoolStrategy(size=actors)
        if actors
        else ray.data.ActorPoolStrategy(min_size=1)
    )
    return dataset.map_batches(
        Extractor,
        fn_constructor_args=(names, options, column, address, access, max(1, int(num_cpus))),
        batch_format="pyarrow",
        batch_size=batch_size,
        compute=pool,
        num_cpus=num_cpus,
        num_gpus=num_gpus,
        max_restarts=-1,
        max_task_retries=-1,
    )


def write_parquet(
    dataset: ray.data.Dataset | Iterable[str | os.PathLike[str]],
    folder: str | os.PathLike[str],
    features: Features = (),
    **arguments: Any,
) -> None:
    """`extract`, written to a folder that must hold no files yet, since rows would come twice."""
    extract(dataset, features, **arguments).write_parquet(
        os.fspath(folder), mode=ray.data.SaveMode.ERROR
    )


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
        if address is None:
            self._client = Client(
                backend="auto" if ray.get_gpu_ids() else "cpu", threads=threads, warn=False
            )
        else:
            self._client = Client(address, access=access, warn=False)

    def __call__(self, batch: pa.Table) -> pa.Table:
        if self._column not in batch.column_names:
            raise InvalidArgumentError(
                f"there is no column {self._column!r} among {batch.column_names}"
            )
        sources = batch[self._column].to_pylist()
        # A lost server raises, so that Ray fails the job instead of calling good files bad.
        results = list(
            self._client.map(sources, self._features, return_exceptions=True, **self._options)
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
