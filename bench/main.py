"""Prints Spectrail's speed and memory beside its peers'. Start it with bench/run."""

import argparse
import re
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path

from bench import (
    bands,
    dataset,
    extract,
    griffin_lim,
    live,
    logmel,
    memory,
    overheads,
    pitch,
    sines,
    stretch,
)

PEER_PACKAGES = (
    "torch",
    "torchaudio",
    "librosa",
    "kaldi-native-fbank",
    "audioflux",
    "nvidia-dali-cuda130",
    "praat-parselmouth",
    "python-stretch",
    "scipy",
    "soundfile",
    "soxr",
)


def describe_machine() -> str:
    cpu = Path("/proc/cpuinfo").read_text()
    model = next(iter(re.findall(r"model name\s*: (.*)", cpu)), "an unnamed CPU")
    simd = "AVX-512" if "avx512f" in cpu else "AVX2" if "avx2" in cpu else "no AVX2"
    peers = ", ".join(f"{name} {version(name)}" for name in PEER_PACKAGES)
    return f"{model}, {simd}; {peers}"


def main() -> None:
    parser = argparse.ArgumentParser(prog="bench/run", description=__doc__)
    parser.add_argument(
        "tables",
        nargs="*",
        help="logmel, bands, griffin-lim, sines, f0, stretch, extract, overheads, dataset, live "
        "or memory",
    )
    parser.add_argument("--audio", type=Path, help="a recording to use in place of synthetic voice")
    arguments = parser.parse_args()
    tables: dict[str, Callable[[], None]] = {
        "logmel": logmel.run,
        "bands": bands.run,
        "griffin-lim": lambda: griffin_lim.run(arguments.audio),
        "sines": lambda: sines.run(arguments.audio),
        "f0": lambda: pitch.run(arguments.audio),
        "stretch": lambda: stretch.run(arguments.audio),
        "extract": lambda: extract.run(arguments.audio),
        "overheads": lambda: overheads.run(arguments.audio),
        "dataset": dataset.run,
        "live": live.run,
        "memory": memory.run,
    }
    if unknown := set(arguments.tables) - set(tables):
        parser.error(f"no such table: {', '.join(unknown)}")
    print(describe_machine())
    for name in arguments.tables or tables:
        tables[name]()


if __name__ == "__main__":
    main()
