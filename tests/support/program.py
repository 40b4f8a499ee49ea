"""Runs the built program.

`under` is a command to run it through, such as "nice". Python's preexec_fn would run gRPC's fork
handlers, whose new threads can abort the child before it starts the program.
"""

import os
import re
import subprocess
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).resolve().parents[2]
PROGRAM = os.environ.get("SPECTRAIL_PROGRAM", ROOT / "build/bin/spectrail")
# Its memory then says nothing.
IS_SANITIZED = bool(re.search(b"__[at]san_init", Path(PROGRAM).read_bytes()))
needs_extension = pytest.mark.skipif(IS_SANITIZED, reason="a sanitized build has no extension")


def on_cpu_by_default(arguments):
    """Tests that compare bits must not land on a GPU."""
    words = list(map(str, arguments))
    return (
        words
        if {"--backend", "--server", "export", "health", "report"} & set(words)
        else [*words, "--backend", "cpu"]
    )


def spectrail(*arguments, status=0, under="", **options):
    result = subprocess.run(
        [*under.split(), PROGRAM, *on_cpu_by_default(arguments)],
        capture_output=True,
        encoding="utf-8",
        errors="replace",
        timeout=300,
        **options,
    )
    assert result.returncode == status, result.stderr
    return result


def extract(path, features, flags=""):
    """The features of one file by name, written beside it. An STFT gives its frames alone."""
    out = path.parent / "features"
    spectrail("extract", path, "-o", out, "--restart", "--features", features, *flags.split())

    def load(name):
        if name not in ("stft", "bands", "peaks", "sines", "sn", "snt"):
            return np.load(out / f"{path.name}.{name}.npy")
        model = dict(np.load(out / f"{path.name}.{name}.npz"))
        return model.get(name, model)

    return {name: load(name) for name in features.split(",")}


@contextmanager
def started(*arguments, on_cpu=True, under="", **options):
    """The program while it runs. It is killed afterwards."""
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, **options}
    words = on_cpu_by_default(arguments) if on_cpu else map(str, arguments)
    with subprocess.Popen([*under.split(), PROGRAM, *words], **options) as process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def server_process(*flags, listen="127.0.0.1:0", **options):
    with started("serve", "--listen", listen, *flags, **options) as process:
        log = ""
        while not (found := re.search(r"listening on (\S+)", log)):
            line = process.stderr.readline()
            assert line, f"the server ended with {process.wait()}: {log}"
            log += line
        yield process, found[1]


@contextmanager
def serving(*flags, **options):
    """A server on a free loopback port. Gives its address, and checks that it stops cleanly."""
    with server_process(*flags, **options) as (process, address):
        yield address
        process.terminate()
        log = process.communicate(timeout=60)[1]
        assert process.returncode == 0, log


def noise(shape, seed=0):
    return np.random.default_rng(seed).uniform(-0.5, 0.5, shape).astype(np.float32)


def error_db(actual, expected):
    assert actual.shape == expected.shape
    error = np.sum(np.abs(actual - expected).astype(np.float64) ** 2)
    return 10 * np.log10(error / np.sum(np.abs(expected).astype(np.float64) ** 2) + 1e-300)
