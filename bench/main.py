"""Prints Spectrail's speed and memory beside its peers'. Start it with bench/run."""

import argparse
import re
from collections.abc import Callable, Iterator
from importlib.metadata import version
from pathlib import Path

from bench import (
    bands,
    codecs,
    dataset,
    doors,
    extract,
    gpu,
    griffin_lim,
    live,
    logmel,
    memory,
    overheads,
    parquet,
    pitch,
    sines,
    stretch,
)
from bench.table import HEADER

PEER_PACKAGES = (
    "asrfront",
    "torch",
    "torchaudio",
    "torchcodec",
    "datasets",
    "transformers",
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


PARTS: dict[str, Callable[[Path | None], Iterator[str]]] = {
    "doors": doors.run,
    "codecs": codecs.run,
    "logmel": lambda _: logmel.run(),
    "extract": extract.run,
    "overheads": overheads.run,
    "dataset": lambda _: dataset.run(),
    "parquet": parquet.run,
    "bands": lambda _: bands.run(),
    "griffin-lim": griffin_lim.run,
    "sines": sines.run,
    "f0": pitch.run,
    "stretch": stretch.run,
    "live": lambda _: live.run(),
    "memory": lambda _: memory.run(),
    "gpu": gpu.run,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="bench/run", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; by default, all")
    parser.add_argument("--audio", type=Path, help="a recording to use in place of synthetic voice")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"no such part: {', '.join(unknown)}")
    print(f"{describe_machine()}\n\n{HEADER}", flush=True)
    for name in arguments.parts or PARTS:
        for lines in PARTS[name](arguments.audio):
            print(lines, flush=True)


if __name__ == "__main__":
    main()
