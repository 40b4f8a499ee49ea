"""From Hugging Face's Parquet to Parquet of Whisper's features, beside `datasets.map`."""

import io
import shutil
import subprocess
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import datasets
import numpy as np
import pyarrow.parquet
import soundfile
import torch
import transformers

from bench.contest import BIN, PLAIN_ENVIRONMENT, THREAD_COUNTS, best_speeds
from bench.sound import make_sound
from bench.table import MEGABYTES, Beside, on_threads, row

RATE_HZ = 16000
CLIP_SECONDS = 12
CLIP_COUNT = 500


def write_dataset(path: Path, count: int, recording: Path | None) -> Path:
    sound = make_sound(RATE_HZ, 3 * CLIP_SECONDS, recording)
    length, clips = CLIP_SECONDS * RATE_HZ, []
    for start in np.linspace(0, len(sound) - length, CLIP_COUNT, dtype=int):
        soundfile.write(file := io.BytesIO(), sound[start : start + length], RATE_HZ, format="FLAC")
        clips.append({"bytes": file.getvalue(), "path": f"{start}.flac"})
    rows = datasets.Dataset.from_dict({"audio": clips, "text": ["some words"] * CLIP_COUNT})
    rows = rows.cast_column("audio", datasets.Audio(RATE_HZ))
    datasets.concatenate_datasets([rows] * (count // CLIP_COUNT)).to_parquet(path)
    return path


def extract(source: Path, out: Path, threads: int, *before: str | Path) -> float:
    flags = f"--features logmel --preset whisper --format parquet --backend cpu --threads {threads}"
    command = [*before, BIN / "spectrail", "extract", source, "-o", out, *flags.split()]
    start = time.perf_counter()
    subprocess.check_output(command, env=PLAIN_ENVIRONMENT)
    seconds = time.perf_counter() - start
    shutil.rmtree(out)
    return CLIP_COUNT * CLIP_SECONDS / seconds


def by_datasets(source: Path, out: Path, processes: int) -> float:
    """Without the padding to 30 s, which would more than double its time."""
    extractor = transformers.WhisperFeatureExtractor()

    def features(example: dict[str, Any]) -> dict[str, Any]:
        torch.set_num_threads(1)
        samples = example["audio"].get_all_samples().data[0].numpy()
        found = extractor(samples, sampling_rate=RATE_HZ, padding="longest")
        return {"logmel": found["input_features"][0]}

    start = time.perf_counter()
    rows = datasets.Dataset.from_parquet(str(source), cache_dir=str(out))
    rows = rows.map(features, remove_columns="audio", num_proc=processes if processes > 1 else None)
    # Quicker than to_parquet, which compresses the floats.
    plain = {"compression": "none", "use_dictionary": False, "write_statistics": False}
    pyarrow.parquet.write_table(rows.data.table, out / "features.parquet", **plain)
    seconds = time.perf_counter() - start
    shutil.rmtree(out)
    return CLIP_COUNT * CLIP_SECONDS / seconds


def run(recording: Path | None) -> Iterator[str]:
    datasets.disable_progress_bars()
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        source, out = write_dataset(scratch / "in.parquet", CLIP_COUNT, recording), scratch / "out"
        for threads in THREAD_COUNTS:
            speeds = best_speeds(
                {
                    "ours": partial(extract, source, out, threads),
                    "peer": partial(by_datasets, source, out, threads),
                },
                threads,
            )
            yield row(
                f"Parquet to Parquet, {on_threads(threads)}",
                speeds["ours"],
                Beside({"`datasets.map`": speeds["peer"]}, 3),
            )
        peaks_mb = []
        for count in (8 * CLIP_COUNT, 32 * CLIP_COUNT):
            source = write_dataset(source, count, recording)
            extract(source, out, 2, "time", "-f", "%M", "-o", scratch / "peak")
            peaks_mb.append(int((scratch / "peak").read_text()) * 1024 / 1e6)
        yield row(
            "Its peak memory for 53 h",
            peaks_mb[1],
            Beside({"For 13 h": peaks_mb[0]}),
            unit=MEGABYTES,
        )
