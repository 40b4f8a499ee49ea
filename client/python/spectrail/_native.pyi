"""The extension, whose source is in client/python/extension."""

from collections.abc import Callable
from typing import Any, TypeAlias

_Answer: TypeAlias = tuple[Any, ...]
_Segment: TypeAlias = tuple[float, float | None] | None

version: str

def available_cores() -> int: ...
def make_plan(method: str, config: bytes, /) -> Plan: ...

class Plan:
    def run_on_samples(self, samples: Any, /) -> _Answer: ...
    def run_on_bytes(self, content: bytes, segment: _Segment) -> _Answer: ...
    def run_on_path(self, path: bytes, segment: _Segment) -> _Answer: ...

class Stream:
    """Each method works until the stream needs input, or `max_bytes` wait to be taken."""

    def __init__(self, plan: Plan, max_bytes: int, /) -> None: ...
    def push(self, piece: Any, /) -> None: ...
    def push_rows(
        self, name: str, first_row: int, shape: tuple[int, ...], is_complex: bool, values: Any, /
    ) -> None: ...
    def close(self) -> None: ...
    def has_work(self) -> bool: ...
    def resume(self) -> None: ...
    def take(self) -> _Answer: ...

class DeviceQueue:
    def __init__(self, module_folder: bytes, ordinal: int, stream: int, /) -> None: ...
    def analyze(
        self,
        plan: Plan,
        tensor: Any,
        sample_counts: list[int],
        allocate: Callable[[str, list[int], bool], Any],
    ) -> tuple[int, list[str], list[tuple[list[int], int, list[str]]]]:
        """Gives the rate, the warnings for all, and each clip's rows, samples and warnings."""

def extract(
    inputs: list[bytes],
    folder: bytes,
    config: bytes,
    options: bytes,
    backend: int,
    module_folder: bytes,
    threads: int | None,
    jobs: int | None,
    log: Callable[[str, str], None],
) -> tuple[int, int, int, float, str]: ...
