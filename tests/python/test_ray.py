"""The Ray Data stage on real Ray, where no network but loopback exists."""

import io
import os
import signal
import tempfile
import threading
from pathlib import Path

import numpy as np
import pyarrow.parquet
import pytest

from tests.support.datasets import in_own_namespaces, stored, wait_for, write_clips
from tests.support.docs import python_examples
from tests.support.program import PROGRAM, serving, spectrail

COUNT = 240

# Logs each start of a server: its process, its actor's, its GPUs and its flags.
SPY = f"""#!/bin/sh
echo "$$ $PPID gpus=$CUDA_VISIBLE_DEVICES $*" >>"$0.log"
exec "{PROGRAM}" "$@"
"""


def run_jobs(folder):
    assert len(Path("/proc/net/route").read_text().splitlines()) <= 1  # a heading at most
    os.chdir(folder)
    Path("spy").write_text(SPY)
    Path("spy").chmod(0o755)
    os.environ["SPECTRAIL_PROGRAM"] = f"{folder}/spy"
    os.environ["RAY_DATA_DISABLE_PROGRESS_BARS"] = "1"
    # Without this file, Ray asks the clouds' metadata addresses where it is, even with reports off.
    Path("ray_bootstrap_config.yaml").write_text("{}")
    os.environ["HOME"] = folder
    # Otherwise it finds its own address by asking for a route to the internet.
    os.environ["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] = "0"

    import spectrail.ray as stage  # isort: skip
    import ray

    assert os.environ["RAY_USAGE_STATS_ENABLED"] == "0"
    with tempfile.TemporaryDirectory() as scratch:
        ray.init(
            address="local",
            num_cpus=4,
            num_gpus=1,
            include_dashboard=False,
            object_store_memory=200 << 20,
            _node_ip_address="127.0.0.1",
            _temp_dir=scratch,
        )
        kill_mid_job(stage, ray)
        use_a_gpu_and_a_pool(stage, ray)
        for example in python_examples("datasets.md"):
            if "spectrail.ray" in example:
                exec(example, {})
        ray.shutdown()
    Path("snmp").write_text(Path("/proc/net/snmp").read_text())


def starts():
    log = Path("spy.log")
    return [line.split() for line in log.read_text().splitlines()] if log.exists() else []


def kill_mid_job(stage, ray):
    """A pipe among the inputs holds an actor inside its batch, until that actor is killed."""
    paths = sorted(map(str, Path("corpus").absolute().rglob("*.*")))
    held = Path(paths[COUNT // 2])
    sound = held.rename("sound.wav")
    os.mkfifo(held)

    def holds_it(actor):
        return any(link.resolve() == held for link in Path(f"/proc/{actor}/fd").iterdir())

    def kill():
        with held.open("wb"):
            wait_for(lambda: any(holds_it(start[1]) for start in starts()))
            actor = next(start[1] for start in starts() if holds_it(start[1]))
            servers = [start[0] for start in starts() if start[1] != actor]
            sound.replace(held)
            os.kill(int(actor), signal.SIGKILL)
            for server in servers:
                os.kill(int(server), signal.SIGKILL)
            Path("killed").write_text(actor)

    killer = threading.Thread(target=kill, daemon=True)
    killer.start()
    rows = [{"path": path, "number": i} for i, path in enumerate([*paths, "/absent.wav"])]
    dataset = ray.data.from_items(rows, override_num_blocks=12)
    stage.write_parquet(
        dataset, "killed-job", "logmel,stft", preset="whisper", actors=2, batch_size=8
    )
    killer.join()
    Path("spy.log").rename("first.log")
    with pytest.raises(ValueError, match="already exists"):
        stage.write_parquet(paths, "killed-job", "logmel")


def use_a_gpu_and_a_pool(stage, ray):
    paths = sorted(Path("corpus").absolute().rglob("*.wav"))[:6]
    stage.write_parquet(paths, "gpu-job", "logmel", preset="whisper", num_gpus=1, actors=1)
    Path("spy.log").rename("gpu.log")
    with serving() as first, serving() as second:
        files = ray.data.read_binary_files(list(map(str, paths)), include_paths=True)
        options = {"column": "bytes", "address": [first, second], "actors": 1}
        stage.write_parquet(files, "pool-job", "logmel", preset="whisper", **options)
    assert not starts()


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ray")
    write_clips(folder / "corpus", COUNT)
    flags = ["--features", "logmel,stft", "--preset", "whisper"]
    spectrail("extract", folder / "corpus", "-o", folder / "expected", *flags)
    (folder / "corpus/page.mp3").write_text("<html>")
    in_own_namespaces(run_jobs, folder)
    return folder


def done_rows(folder, job):
    """Each is checked against the command line."""
    expected = stored(folder / "expected", "logmel")
    rows = pyarrow.parquet.read_table(folder / job).to_pylist()
    for row in (done := [row for row in rows if row["status"] == "done"]):
        name = str(Path(row["path"]).relative_to(folder / "corpus"))
        np.testing.assert_array_equal(
            np.reshape(row["logmel"], row["logmel_shape"]), expected[name]
        )
    return done


def test_a_killed_actor_loses_no_row_and_doubles_none(folder):
    table = pyarrow.parquet.read_table(folder / "killed-job")
    assert sorted(table["number"].to_pylist()) == list(range(COUNT + 2))
    done = done_rows(folder, "killed-job")
    assert len(done) == COUNT
    name = Path(done[0]["path"]).relative_to(folder / "corpus")
    expected = np.load(f"{folder}/expected/{name}.stft.npz")["stft"]
    np.testing.assert_array_equal(np.load(io.BytesIO(done[0]["stft"]))["stft"], expected)
    actors = [line.split()[1] for line in (folder / "first.log").read_text().splitlines()]
    assert (folder / "killed").read_text() in actors
    assert 2 <= len(actors) <= 4  # and not one for each batch


def test_failures_are_rows(folder):
    rows = pyarrow.parquet.read_table(folder / "killed-job").sort_by("number").to_pylist()
    page, absent = (row for row in rows if row["status"] == "failed")
    assert (page["error"][:9], page["logmel"], page["stft"]) == ("not audio", None, None)
    assert "No such file" in absent["error"]


def test_a_server_gets_the_gpu_that_ray_grants_and_no_other(folder):
    log = (folder / "gpu.log").read_text()
    assert "gpus=0 " in log
    assert "--backend=auto" in log
    assert "--backend=auto" not in (folder / "first.log").read_text()
    assert len(done_rows(folder, "gpu-job")) == 6


def test_bytes_through_a_remote_pool(folder):
    done = done_rows(folder, "pool-job")
    assert len(done) == 6
    assert "bytes" not in done[0]


def test_the_manuals_example(folder):
    assert len(done_rows(folder, "features")) == COUNT


def test_nothing_tried_to_leave_the_machine(folder):
    names, counts, *_ = (line.split() for line in (folder / "snmp").read_text().splitlines())
    assert dict(zip(names, counts, strict=True))["OutNoRoutes"] == "0"
