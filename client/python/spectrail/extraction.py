"""The dataset job of `spectrail extract`."""

from __future__ import annotations

import logging
import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, Unpack

from spectrail.configs import Features, analyze_config
from spectrail.errors import InvalidArgumentError
from spectrail.installation import MODULE_FOLDER, native, require_extension
from spectrail.options import fill, keywords_of
from spectrail.v1 import extract_pb2

if TYPE_CHECKING:
    from spectrail.keywords import ExtractOptions

_Path: TypeAlias = str | os.PathLike[str]
_BACKENDS = ("auto", "cpu", "cuda")  # as engine::BackendChoice counts them
_LEVELS = {"note": logging.INFO, "warning": logging.WARNING, "error": logging.ERROR}


@dataclass(frozen=True)
class Extraction:
    """What a run has done. The folder's index.jsonl tells of each input."""

    done: int
    failed: int
    done_before: int
    audio_s: float
    summary: str = field(repr=False)
    """The closing lines of the command line, with the failures by cause; or a dry run's text."""


def extract(
    inputs: _Path | Iterable[_Path],
    output: _Path,
    features: Features = (),
    *,
    backend: Literal["auto", "cpu", "cuda"] = "auto",
    threads: int | None = None,
    jobs: int | None = None,
    **options: Unpack[ExtractOptions],
) -> Extraction:
    """Writes the features of files, folders, archives and manifests to `output`.

    A rerun skips what is done. An input that fails is logged and counted, and raises nothing.
    """
    require_extension("extract")
    if backend not in _BACKENDS:
        raise InvalidArgumentError(
            f"backend must be {' or '.join(_BACKENDS)}, not {backend!r}", option="backend"
        )
    job, rest = extract_pb2.ExtractOptions(), dict[str, Any](options)
    keywords = keywords_of(job.DESCRIPTOR, ())
    fill(job, {name: rest.pop(name) for name in keywords if name in rest})
    paths = [inputs] if isinstance(inputs, str | bytes | os.PathLike) else inputs
    return Extraction(
        *native.extract(
            [_encoded(path) for path in paths],
            _encoded(output),
            analyze_config(features, rest, keywords).SerializeToString(),
            job.SerializeToString(),
            _BACKENDS.index(backend),
            os.fsencode(MODULE_FOLDER),
            threads,
            jobs,
            _log,
        )
    )


def _encoded(path: _Path) -> bytes:
    if b"\0" in (encoded := os.fsencode(path)):
        raise InvalidArgumentError(f"the path {path!r:.80} holds a null byte")
    return encoded


def _log(level: str, text: str) -> None:
    logging.getLogger("spectrail").log(_LEVELS[level], "%s", text)
