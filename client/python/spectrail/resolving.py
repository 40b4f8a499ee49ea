"""Options that name a file or a model, replaced by what they stand for."""

import json
import os
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from spectrail.errors import InvalidArgumentError
from spectrail.installation import native, require_extension
from spectrail.options import Options

NAMES = frozenset({"model", "model_config", "model_arguments", "cmvn"})
_CONFIG_FILES = ("", "preprocessor_config.json", "processor_config.json", "config.json")


def resolved(options: Options) -> Options:
    found = dict(options)
    for name in ("model_config", "model_arguments"):
        if isinstance(found.get(name), Mapping):
            found[name] = to_json(found[name])
    if (model := found.pop("model", None)) is not None:
        found["model_config"] = (
            model.to_json_string()
            if hasattr(model, "to_json_string")
            else _trimmed_config(
                path := os.fspath(model), _times_in(path), found.get("model_arguments")
            )
        )
    if isinstance(path := found.get("cmvn"), str | os.PathLike):
        found["cmvn"] = _statistics(os.fspath(path), Path(path).stat().st_mtime_ns)
    return found


def read_model_config(
    model: str | os.PathLike[str],
    *,
    revision: str | None = None,
    subfolder: str | None = None,
    cache_dir: str | os.PathLike[str] | None = None,
    token: str | bool | None = None,
    local_files_only: bool = False,
) -> bytes:
    require_extension("finding a model by its name or folder")
    paths = [os.fsencode(path or "") for path in (model, subfolder, cache_dir)]
    if any(b"\0" in path for path in paths):
        raise InvalidArgumentError("a path holds a null byte", option="model")
    own_token = token if isinstance(token, str) else ""
    return native.read_model_config(
        paths[0], revision or "", paths[1], paths[2], own_token, local_files_only
    )


def to_json(values: Mapping[str, Any]) -> str:
    return json.dumps(dict(values), default=_plain)


def _plain(value: Any) -> Any:
    """NumPy's and torch's arrays and numbers, and enums."""
    if hasattr(value, "tolist"):
        return value.tolist()
    if hasattr(value, "value"):
        return value.value
    raise InvalidArgumentError(
        f"a model's setting cannot be {value!r:.80}", option="model_arguments"
    )


def _times_in(model: str) -> tuple[int, ...]:
    """A folder is read again once it has changed."""
    paths = (Path(model, name) for name in _CONFIG_FILES) if Path(model).exists() else ()
    return tuple(path.stat().st_mtime_ns for path in paths if path.exists())


@lru_cache(64)
def _trimmed_config(model: str, _times_ns: tuple[int, ...], arguments: str | None) -> str:
    config = read_model_config(model)
    return native.trim_model_config(config, arguments)


@lru_cache(16)
def _statistics(path: str, _time_ns: int) -> tuple[Any, ...]:
    """As the fields of Statistics messages."""
    file = np.load(path)
    names = getattr(file, "files", ())
    features = sorted(name.removesuffix(".mean") for name in names if name.endswith(".mean"))
    if not features or any(f"{name}.variance" not in names for name in features):
        raise InvalidArgumentError(f"{path} is not the statistics.npz of a job", option="cmvn")
    with file:
        return tuple(
            (
                name,
                tuple(file[f"{name}.mean"].tolist()),
                tuple(np.sqrt(file[f"{name}.variance"].clip(0)).tolist()),
            )
            for name in features
        )
