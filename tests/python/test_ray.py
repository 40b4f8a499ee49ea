"""The Ray Data stage on a real cluster of two nodes, where no network but loopback exists."""

import io
import os
import signal
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pyarrow.parquet
import pytest

from tests.support.datasets import in_own_namespaces, stored, wait_for, write, write_clips
from tests.support.docs import python_examples
from tests.support.program import PROGRAM, noise, serving, spectrail

COUNT = 240

# Logs each start of a server: its GPUs and its flags.
SPY = f"""#!/bin/sh
echo "gpus=$CUDA_VISIBLE_DEVICES $*" >>"${{0%/bin/spy}}/spy.log"
exec "{PROGRAM}" "$@"
"""

DRIVER = """
import pathlib, sys
import spectrail.ray, ray

ray.init(address=sys.argv[1], _node_ip_address="127.0.0.1")
paths = [*sorted(map(str, pathlib.Path("corpus").absolute().rglob("*.*"))), "/absent.wav"]
rows = [{"path": path, "number": i} for i, path in enumerate(paths)]
dataset = ray.data.from_items(rows, override_num_blocks=12)
spectrail.ray.write_parquet(dataset, "job", "logmel,stft", preset="whisper", actors=2, batch_size=8)
"""


def run_jobs(folder):
    assert len(Path("/proc/net/route").read_text().splitlines()) <= 1  # a heading at most
    os.chdir(folder)
    Path("bin").mkdir()
    Path("bin/spy").write_text(SPY)
    Path("bin/spy").chmod(0o755)
    Path("lib").symlink_to(Path(PROGRAM).parents[1] / "lib")  # where the extension is looked for
    os.environ["SPECTRAIL_PROGRAM"] = f"{folder}/bin/spy"
    os.environ["RAY_DATA_DISABLE_PROGRESS_BARS"] = "1"
    # Without this file, Ray asks the clouds' metadata addresses where it is, even with reports off.
    Path("ray_bootstrap_config.yaml").write_text("{}")
    os.environ["HOME"] = folder
    # A cluster that ray.init() has not started would report that its reports are off.
    os.environ["RAY_USAGE_STATS_REPORT_URL"] = ""
    # Otherwise it finds its own address by asking for a route to the internet.
    os.environ["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] = "0"

    import spectrail.ray as stage  # isort: skip
    import ray
    from ray.cluster_utils import Cluster
    from ray.util.annotations import RayDeprecationWarning

    assert os.environ["RAY_USAGE_STATS_ENABLED"] == "0"
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["RAY_TMPDIR"] = scratch
        small = {"object_store_memory": 200 << 20, "node_ip_address": "127.0.0.1"}
        cluster = Cluster()
        quick = {"health_check_initial_delay_ms": 0, "health_check_period_ms": 500}
        head = {"include_dashboard": False, "_system_config": quick}
        cluster.add_node(num_cpus=4, num_gpus=1, **head, **small)
        kill_a_node_and_then_the_driver(cluster, cluster.add_node(num_cpus=2, **small))
        assert Path("spy.log").exists() == (not stage.HAS_EXTENSION)
        Path("spy.log").unlink(missing_ok=True)

        ray.init(address=cluster.address, _node_ip_address="127.0.0.1")
        warnings.simplefilter("error", RayDeprecationWarning)
        rerun_after_changes(stage)
        use_a_gpu_and_a_pool(stage, ray)
        for example in python_examples("datasets.md"):
            if "spectrail.ray" in example:
                exec(example, {})
        ray.shutdown()
        cluster.shutdown()
    Path("snmp").write_text(Path("/proc/net/snmp").read_text())


def parts_of(job):
    return {path.name: path.stat().st_mtime_ns for path in Path(job).glob("*.parquet")}


def kill_a_node_and_then_the_driver(cluster, node):
    """A pipe among the inputs holds an actor inside its batch, so that the job cannot end."""
    held = sorted(Path("corpus").absolute().rglob("*.*"))[COUNT * 3 // 4]
    sound = held.rename("sound.wav")
    os.mkfifo(held)
    Path("job").mkdir()
    command = [sys.executable, "-c", DRIVER, cluster.address]
    with subprocess.Popen(command) as driver:
        wait_for(lambda: parts_of("job") or driver.poll() is not None, 200)
        cluster.remove_node(node, allow_graceful=False)
        wait_for(lambda: len(parts_of("job")) >= 7 or driver.poll() is not None, 200)
        driver.kill()
    assert driver.returncode == -signal.SIGKILL
    before = done_by_first_run()
    sound.replace(held)
    subprocess.run(command, check=True)
    assert COUNT // 3 < before <= done_by_first_run() < COUNT


def done_by_first_run():
    tables = map(pyarrow.parquet.read_table, Path("job").glob("part-0001-*"))
    return sum(table["status"].to_pylist().count("done") for table in tables)


def rerun_after_changes(stage):
    paths = [Path(f"changing/{name}.wav").absolute() for name in ("same", "edited", "late")]
    for path in paths[:2]:
        write(path, noise(1000))
    stage.write_parquet(paths, "changed-job", "waveform", actors=1)
    write(paths[1], noise(2000))
    write(paths[2], noise(3000))
    stage.write_parquet(paths, "changed-job", "waveform", actors=1)
    before = parts_of("changed-job")
    stage.write_parquet(paths, "changed-job", "waveform", actors=1)
    assert parts_of("changed-job") == before
    for folder, cause in {"changed-job": "with results of", "changing": "not this job's"}.items():
        with pytest.raises(ValueError, match=f"already exists.*{cause}"):
            stage.write_parquet(paths, folder, "logmel")


def use_a_gpu_and_a_pool(stage, ray):
    paths = sorted(Path("corpus").absolute().rglob("*.wav"))[:6]
    stage.write_parquet(paths, "gpu-job", "logmel", preset="whisper", num_gpus=1, actors=1)
    Path("spy.log").rename("gpu.log")
    with serving() as first, serving() as second:
        files = ray.data.read_binary_files(list(map(str, paths)), include_paths=True)
        options = {"column": "bytes", "address": [first, second], "actors": 1}
        stage.write_parquet(files, "pool-job", "logmel", preset="whisper", **options)
    assert not Path("spy.log").exists()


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


def test_a_killed_node_and_driver_lose_no_row_and_double_none(folder):
    table = pyarrow.parquet.read_table(folder / "job")
    assert sorted(table["number"].to_pylist()) == list(range(COUNT + 2))
    done = done_rows(folder, "job")
    assert len(done) == COUNT
    name = Path(done[0]["path"]).relative_to(folder / "corpus")
    expected = np.load(f"{folder}/expected/{name}.stft.npz")["stft"]
    np.testing.assert_array_equal(np.load(io.BytesIO(done[0]["stft"]))["stft"], expected)


def test_a_rerun_replaces_the_rows_that_failed_or_changed(folder):
    rows = pyarrow.parquet.read_table(folder / "changed-job").to_pylist()
    lengths = sorted((Path(row["path"]).stem, len(row["waveform"])) for row in rows)
    assert lengths == [("edited", 2000), ("late", 3000), ("same", 1000)]
    assert not any(name.startswith("_") for name in rows[0])


def test_failures_are_rows(folder):
    rows = pyarrow.parquet.read_table(folder / "job").sort_by("number").to_pylist()
    page, absent = (row for row in rows if row["status"] == "failed")
    assert (page["error"][:9], page["logmel"], page["stft"]) == ("not audio", None, None)
    assert "No such file" in absent["error"]


def test_a_server_gets_the_gpu_that_ray_grants_and_no_other(folder):
    log = (folder / "gpu.log").read_text()
    assert "gpus=0 " in log
    assert "--backend=auto" in log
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
