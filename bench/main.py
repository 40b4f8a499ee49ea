"""Prints Spectrail's speed and memory beside its peers'. Start it with bench/run."""

import argparse
import re
from collections.abc import Callable, Iterator
from importlib.metadata import version
from itertools import chain
from pathlib import Path

from bench import (
    bands,
    calls,
    codecs,
    dataset,
    descriptors,
    extract,
    extractors,
    formants,
    gpu,
    gpu_host,
    griffin_lim,
    live,
    logmel,
    memory,
    models,
    multi_f0,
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
    "python": calls.run_in_process,
    "remote": calls.run_remote,
    "extractors": extractors.run,
    "codecs": codecs.run,
    "logmel": lambda _: logmel.run(),
    "extract": extract.run,
    "overheads": overheads.run,
    "dataset": lambda _: dataset.run(),
    "parquet": parquet.run,
    "bands": lambda _: bands.run(),
    "griffin-lim": griffin_lim.run,
    "sines": sines.run,
    "compact": models.run_compact,
    "octaves": models.run_octaves,
    "descriptors": descriptors.run,
    "f0": pitch.run,
    "multi-f0": multi_f0.run,
    "formants": formants.run,
    "stretch": stretch.run,
    "live": lambda _: live.run(),
    "memory": lambda _: memory.run(),
    "gpu": gpu.run,
}
# It has a table of its own.
GPU_HOST = "gpu-host"


def main() -> None:
    parser = argparse.ArgumentParser(prog="bench/run", description=__doc__)
    names = [*PARTS, GPU_HOST]
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(names)}; by default, all")
    parser.add_argument(
        "--audio", type=Path, help="a recording, or a folder, in place of synthetic voice"
    )
    parser.add_argument("--json", type=Path, help=f"a file for the gains of {GPU_HOST}")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(names):
        parser.error(f"no such part: {', '.join(unknown)}")
    chosen = arguments.parts or names
    if arguments.json and GPU_HOST not in chosen:
        parser.error(f"--json is for {GPU_HOST}")
    tables = [PARTS[name](arguments.audio) for name in chosen if name in PARTS]
    print(f"{describe_machine()}\n\n{HEADER}" if tables else describe_machine(), flush=True)
    if GPU_HOST in chosen:
        tables.append(gpu_host.run(arguments.audio, arguments.json))
    for lines in chain(*tables):
        print(lines, flush=True)


if __name__ == "__main__":
    main()
