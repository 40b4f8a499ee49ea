"""Where the compiled parts are: inside a wheel, or else wherever the program was installed."""

import importlib.machinery
import importlib.util
import os
import shutil
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from spectrail.errors import UnavailableError
from spectrail.version import __version__

_PACKAGE = Path(__file__).resolve().parent


def find_program() -> str:
    program = (
        os.environ.get("SPECTRAIL_PROGRAM")
        or shutil.which(_PACKAGE / "bin/spectrail")
        or shutil.which("spectrail")
        or shutil.which(_PACKAGE / "../../../build/bin/spectrail")
    )
    if not program:
        raise UnavailableError(
            "the spectrail program is not on PATH: put it there, name it in SPECTRAIL_PROGRAM, "
            "or give the client a server's address"
        )
    return program


def _find_extension() -> Path | None:
    name = "_native" + importlib.machinery.EXTENSION_SUFFIXES[0]
    if (_PACKAGE / name).exists():
        return _PACKAGE / name
    try:
        beside_program = Path(find_program()).resolve().parent.parent / "lib/spectrail" / name
    except UnavailableError:
        return None
    return beside_program if beside_program.exists() else None


def _load(path: Path | None) -> object:
    spec = path and importlib.util.spec_from_file_location("spectrail._native", path)
    if not spec or not spec.loader:
        return None
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    # That of another release may take other arguments.
    return sys.modules.setdefault(spec.name, module) if module.version == __version__ else None


_extension_path = _find_extension()
MODULE_FOLDER = (
    _extension_path.parent
    if _extension_path and _extension_path.parent != _PACKAGE
    else _PACKAGE / "lib/spectrail"
)
"""Has the modules for HTTP, and for Parquet and CUDA if those were built."""

if TYPE_CHECKING:
    from spectrail import _native as native
else:
    native = _load(_extension_path)
HAS_EXTENSION = native is not None
if HAS_EXTENSION:
    native.set_module_folder(os.fsencode(MODULE_FOLDER))


def require_extension(purpose: str) -> None:
    if not HAS_EXTENSION:
        raise UnavailableError(
            f"{purpose} needs Spectrail's extension, and this is only its client: "
            "install the wheel, or the repository's root"
        )


__all__ = ["HAS_EXTENSION", "MODULE_FOLDER", "find_program", "native", "require_extension"]
