"""What a server, a second thread, short clips and starting up do to `extract`."""

import tempfile
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

from bench.contest import ROUNDS, Contestant, best_speeds, on_cores, serving
from bench.extract import CORPORA, on_cpu, spectrail_speed, write_clips
from bench.table import MILLISECONDS, Beside, row

LONG = CORPORA[0]
SHORT = replace(LONG, clip_count=5000, clip_seconds=1)
SINGLE = replace(SHORT, clip_count=1)


def run(recording: Path | None) -> Iterator[str]:
    with tempfile.TemporaryDirectory() as scratch, on_cores(2), serving() as (address, _):
        folders = {
            corpus: Path(scratch, str(corpus.clip_count)) for corpus in (LONG, SHORT, SINGLE)
        }
        for corpus, folder in folders.items():
            write_clips(corpus, folder, recording)
        speed_of = {
            corpus: partial(spectrail_speed, corpus, folder, Path(scratch, "out"))
            for corpus, folder in folders.items()
        }

        def on_one_core() -> float:
            with on_cores(1):
                return speed_of[LONG](on_cpu(1))

        contestants: dict[str, Contestant] = {
            "long": partial(speed_of[LONG], on_cpu(2)),
            "served": partial(speed_of[LONG], f"--server {address}"),
            "one core": on_one_core,
            "short": partial(speed_of[SHORT], on_cpu(2)),
        }
        speeds = best_speeds(contestants, 2)
        single_ms = sorted(1000 / speed_of[SINGLE](on_cpu(2)) for _ in range(4 * ROUNDS + 1))
    long = speeds["long"]
    yield row("Files on two threads", long, Beside({"On one core": speeds["one core"]}, 1.8))
    yield row("Through a server on loopback", speeds["served"], Beside({"In process": long}, 0.8))
    yield row("One-second clips", speeds["short"], Beside({"Ten-second clips": long}, 0.5))
    median_ms = single_ms[len(single_ms) // 2]
    yield row("One short file, from start to exit", median_ms, Beside({}, 100), unit=MILLISECONDS)
