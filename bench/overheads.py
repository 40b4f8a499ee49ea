"""What a server, a second thread, short clips and starting up do to `extract`."""

import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path

from bench.contest import ROUNDS, Contestant, best_speeds, on_cores, print_table, serving
from bench.extract import CORPORA, on_cpu, spectrail_speed, write_clips

LONG = CORPORA[0]
SHORT = replace(LONG, clip_count=5000, clip_seconds=1)
SINGLE = replace(SHORT, clip_count=1)


def run(recording: Path | None) -> None:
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
            "Ten-second clips, two threads": partial(speed_of[LONG], on_cpu(2)),
            "Through a server on loopback": partial(speed_of[LONG], f"--server {address}"),
            "One thread, on one core": on_one_core,
            "One-second clips": partial(speed_of[SHORT], on_cpu(2)),
        }
        speeds = best_speeds(contestants, 2)
        single_ms = sorted(1000 / speed_of[SINGLE](on_cpu(2)) for _ in range(4 * ROUNDS + 1))
    first = next(iter(speeds.values()))
    print_table(
        "FLAC files at 16 kHz to log-mel .npy files",
        ["Case", "Times real time", "/ the first"],
        [[name, f"{speed:,.0f}", f"{speed / first:.2f}"] for name, speed in speeds.items()],
    )
    print(f"\nOne file of one second takes a median of {single_ms[len(single_ms) // 2]:.0f} ms.")
