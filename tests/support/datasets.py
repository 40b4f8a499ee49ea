"""Makes datasets, and reads what jobs make of them."""

import bz2
import gzip
import io
import json
import lzma
import os
import random
import signal
import subprocess
import sys
import tarfile
import time

import numpy as np
import soundfile

from tests.support.program import ROOT, noise, spectrail, started

FORMATS = ("npy", "webdataset", "kaldi", "parquet")


def write(path, samples, rate_hz=16000):
    path.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, samples, rate_hz, "FLOAT" if path.suffix.lower() == ".wav" else None)
    return path


def write_clips(folder, count, longest=6000):
    """Gives the samples by name. Their lengths differ, so they finish out of order."""
    lengths = np.random.default_rng(count).integers(500, longest, count)
    clips = {f"{i % 3}/{i:04}.wav": noise(length, i) for i, length in enumerate(lengths)}
    for name, samples in clips.items():
        write(folder / name, samples)
    return clips


def visible(folder):
    """Every file but the hidden ones, by name, with the folder's own path taken out."""
    paths = {str(path.relative_to(folder)): path for path in folder.rglob("*") if path.is_file()}
    return {
        name: path.read_bytes().replace(os.fsencode(folder), b"")
        for name, path in paths.items()
        if not name.startswith(".")
    }


def index_of(folder):
    files = sorted(folder.glob("index*.jsonl"))
    assert files
    return [json.loads(line) for file in files for line in file.read_bytes().splitlines()]


def stored(folder, feature="waveform"):
    """The feature by name, as each format's own reader finds it. No input may come twice."""
    import kaldiio

    rows = [row for row in index_of(folder) if feature in row["files"]]
    form = json.loads((folder / "spectrail.json").read_text())["format"]
    if form == "npy":
        return {row["name"]: np.load(folder / row["files"][feature]) for row in rows}
    found = []
    for path in folder.glob("*.parquet"):
        import pyarrow.parquet

        table = pyarrow.parquet.read_table(path, columns=["name", feature]).to_pylist()
        keys = {row["name"]: row["key"] for row in rows}
        found += [(keys[row["name"]], np.array(row[feature], np.float32)) for row in table]
    for path in folder.glob("*.tar"):
        with tarfile.open(path) as tar:
            for member in tar:
                if member.name.endswith(ending := f".{feature}.npy"):
                    array = np.lib.format.read_array(Stream(tar.extractfile(member)))
                    found.append((member.name.removesuffix(ending), array))
    for path in folder.glob(f"*.{feature}.ark"):
        found += kaldiio.load_ark(str(path))
    names = {row["key"]: row["name"] for row in rows}
    assert sorted(key for key, _ in found) == sorted(names)
    return {names[key]: array for key, array in found}


class Stream:
    """Hides a member's fileno, which numpy would ask for."""

    def __init__(self, file):
        self.read = file.read


def assert_equal_arrays(actual, expected):
    assert sorted(actual) == sorted(expected)
    for name, array in expected.items():
        np.testing.assert_array_equal(actual[name], array, name)


def waveforms(out, *arguments, **options):
    """Runs a job. Gives its waveforms by name, and the finished process."""
    result = spectrail("extract", *arguments, "-o", out, "--features", "waveform", **options)
    return stored(out), result


def labels_of(folder):
    return {row["name"]: row.get("fields", {}) for row in index_of(folder) if row["files"]}


def write_lines(path, *lines):
    """Objects become JSON. It is compressed as its name says."""
    text = "".join(f"{x if isinstance(x, str) else json.dumps(x)}\n" for x in lines).encode()
    module = {".gz": gzip, ".bz2": bz2, ".xz": lzma}.get(path.suffix)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(module.compress(text) if module else text)
    return path


def write_tar(path, members, mode="w", **options):
    with tarfile.open(path, mode, **options) as tar:
        for name, content in members.items():
            info = tarfile.TarInfo(name)
            info.size = len(content)
            tar.addfile(info, io.BytesIO(content))
    return path


def as_file(samples, rate_hz=16000):
    soundfile.write(file := io.BytesIO(), samples, rate_hz, "FLOAT", format="WAV")
    return file.getvalue()


def kill_until_done(words, progress, seed=0):
    """Kills run after run, once `progress()` has grown. Gives how many it has killed."""
    chance, kill_count = random.Random(seed), 0
    while True:
        before = progress()
        with started(*words) as process:
            wait_for(lambda start=before: progress() != start or process.poll() is not None)
            time.sleep(chance.uniform(0, 0.004))
            process.kill()
            if process.wait() != -signal.SIGKILL or kill_count == 12:
                return kill_count
        kill_count += 1


def wait_for(condition, timeout_s=60):
    deadline = time.monotonic() + timeout_s
    while not condition():
        assert time.monotonic() < deadline, "it did not happen in time"
        time.sleep(0.002)


def in_own_namespaces(function, *arguments):
    """Calls a test module's function where it may mount, and where only loopback exists."""
    call = f"import runpy; runpy.run_path({function.__code__.co_filename!r})"
    call += f"[{function.__name__!r}](*{list(map(str, arguments))!r})"
    # With processes of its own too, so that none outlives the call.
    unshare = "unshare --map-root-user --mount --net --pid --fork --kill-child --mount-proc"
    shell = ["sh", "-c", 'PATH=$PATH:/usr/sbin:/sbin ip link set lo up && "$@"', "sh"]
    environment = {k: v for k, v in os.environ.items() if not k.lower().endswith("_proxy")}
    command = [*unshare.split(), *shell, sys.executable, "-c", call]
    subprocess.run(command, check=True, timeout=600, cwd=ROOT, env=environment)
