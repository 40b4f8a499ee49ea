"""Sinusoidal analysis plus synthesis, at a hop of 128 with up to 100 partials."""

import subprocess
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import soundfile
from scipy.signal import correlate

from bench.contest import Contestant, best_speeds, native, time_program
from bench.sound import make_sound
from bench.table import SIGNAL_DB, Beside, row

ROOT = Path(__file__).resolve().parent.parent
SAMPLE_RATE_HZ = 44100
SECONDS = 10
PEERS = ("sms-tools", "Essentia", "loristrck")
# Each of Spectrail's ways: its name in bench/native.cc, and its flags.
OURS = {
    "Sines, there and back": ("oscillators", []),
    "The same by inverse FFT": ("inverse_fft", ["--inverse-fft"]),
}
FROM_FILES = "Sines by `extract` and `synth`"
REPEATS = 6  # of the sound in that file


def from_files(source: Path, target: Path, flags: list[str]) -> float:
    seconds = time_program(
        "extract", source, "-o", source.parent, "--restart", "--features", "sines"
    )
    seconds += time_program("synth", f"{source}.sines.npz", target, *flags)
    return float(soundfile.info(source).duration / seconds)


def with_peer(python: Path, folder: Path, name: str) -> float:
    command = [
        python,
        ROOT / "bench/sine_peers.py",
        name,
        folder / "in.wav",
        folder / f"{name}.wav",
    ]
    output = subprocess.check_output(list(map(str, command)), stderr=subprocess.DEVNULL)
    return SECONDS / float(output.split()[-1])


def signal_to_residual_db(folder: Path, name: str) -> float:
    """At the delay and the gain that suit the contestant best."""
    sound, rebuilt = (soundfile.read(folder / f"{stem}.wav")[0] for stem in ("in", name))
    match = np.max(correlate(rebuilt, sound)) ** 2 / (rebuilt @ rebuilt) / (sound @ sound)
    return float(-10 * np.log10(1 - match))


def run(recording: Path | None) -> Iterator[str]:
    venv = subprocess.check_output([ROOT / "scripts/venv", "sine-peers"], text=True)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        sound = make_sound(SAMPLE_RATE_HZ, SECONDS, recording)
        soundfile.write(folder / "in.wav", sound, SAMPLE_RATE_HZ, "FLOAT")
        soundfile.write(folder / "long.wav", np.tile(sound, REPEATS), SAMPLE_RATE_HZ, "FLOAT")
        contestants: dict[str, Contestant] = {}
        for ours, (way, flags) in OURS.items():
            from_files(folder / "in.wav", folder / f"{ours}.wav", flags)
            contestants[ours] = partial(native, f"sines/{way}", 1, folder)
        contestants[FROM_FILES] = partial(from_files, folder / "long.wav", folder / "out.wav", [])
        for peer in PEERS:
            contestants[peer] = partial(with_peer, Path(venv.strip(), "python"), folder, peer)
        speeds = best_speeds(contestants, threads=1)
        levels_db = {who: signal_to_residual_db(folder, who) for who in (*OURS, *PEERS)}
    sms_tools = {PEERS[0]: speeds[PEERS[0]]}
    for ours in OURS:
        others = Beside({peer: speeds[peer] for peer in PEERS[1:]})
        yield row(ours, speeds[ours], Beside(sms_tools, 30), others)
        peers_db = Beside({peer: levels_db[peer] for peer in PEERS})
        yield row("Its signal over its residual", levels_db[ours], peers_db, unit=SIGNAL_DB)
    yield row(FROM_FILES, speeds[FROM_FILES], Beside(sms_tools))
