"""Each way to install, outside the checkout. scripts/check-packages builds the packages first."""

import os
import shutil
import subprocess
import sys
import tomllib

import numpy as np
import pytest

from tests.support.codecs import encoded
from tests.support.containers import container_of, output_of
from tests.support.examples import assert_examples_work, write_clip
from tests.support.program import ROOT

PACKAGES = ROOT / "build/packages"
GIT_URL = ROOT.as_uri()
JOB = ["--features", "logmel", "--preset", "whisper"]


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    """Moved after it is installed, so that no path can have been built in."""
    folder = tmp_path_factory.mktemp("installed")
    output_of("cmake", "--install", ROOT / "build", "--prefix", folder / "first")
    return (folder / "first").rename(folder / "second")


def newest(pattern):
    return max(PACKAGES.glob(pattern), key=os.path.getmtime)


def build_examples(folder, *settings, examples="examples/cpp"):
    source = shutil.copytree(ROOT / examples, folder / "source")
    output_of("cmake", "-GNinja", "-S", source, "-B", folder / "build", *settings)
    output_of("cmake", "--build", folder / "build", "--parallel", os.cpu_count())
    return lambda name: [folder / "build" / name]


def test_the_installed_program(tmp_path, prefix):
    expected = write_clip(tmp_path)
    output_of(prefix / "bin/spectrail", "extract", "clip.wav", "-o", ".", *JOB, cwd=tmp_path)
    np.testing.assert_allclose(np.load(tmp_path / "clip.wav.logmel.npy"), expected, atol=1e-4)


def test_the_installed_program_loads_its_cuda_module(prefix):
    if not (ROOT / "build/lib/spectrail/libspectrail_cuda.so").exists():
        pytest.skip("there is no CUDA Toolkit")
    command = [prefix / "bin/spectrail", "doctor"]
    log = subprocess.run(command, env={"LD_DEBUG": "files"}, capture_output=True, text=True).stderr
    assert f"calling init: {prefix}/lib/spectrail/libspectrail_cuda.so" in log


@pytest.mark.parametrize("examples", ["examples/cpp", "tests/data/0.1.0/examples"])
def test_find_package(tmp_path, prefix, examples):
    command_of = build_examples(tmp_path, f"-DCMAKE_PREFIX_PATH={prefix}", examples=examples)
    assert_examples_work(tmp_path, command_of)


def test_fetch_content(tmp_path):
    settings = [f"-DSPECTRAIL_GIT_URL={GIT_URL}", "-DCMAKE_BUILD_TYPE=Release"]
    assert_examples_work(tmp_path, build_examples(tmp_path, *settings))


def test_the_debs_bring_all_that_they_need(tmp_path):
    expected = write_clip(tmp_path)
    shutil.copy(newest("spectrail_*.deb"), tmp_path / "program.deb")
    shutil.copy(newest("libspectrail-dev_*.deb"), tmp_path / "development.deb")
    shutil.copy(newest("spectrail-parquet_*.deb"), tmp_path / "parquet.deb")
    (tmp_path / "a.m4a").write_bytes(encoded("aac"))
    shutil.copytree(ROOT / "examples/cpp", tmp_path / "source")
    install = "DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends"
    steps = [
        f"cd /data && apt-get update && {install} ./program.deb",
        f"spectrail extract clip.wav -o . {' '.join(JOB)}",
        f"{install} ./parquet.deb && ! command -v ffmpeg",
        "spectrail extract a.m4a -o packs --features mel --format parquet",
        f"{install} ./development.deb g++ cmake make",
        "cmake -S source -B build && cmake --build build --parallel 2",
    ]
    with container_of(os.environ["SPECTRAIL_BASE_IMAGE"], tmp_path) as inside:
        output_of(*inside("sh", "-c", " && ".join(steps)))
        np.testing.assert_array_equal(np.load(tmp_path / "clip.wav.logmel.npy"), expected)
        assert_examples_work(tmp_path, lambda name: inside(f"/data/build/{name}"), "/data")


@pytest.mark.parametrize("kind", ["wheel", "git", "wheel with the oldest dependencies"])
def test_the_client_alone(tmp_path, prefix, kind):
    expected = write_clip(tmp_path)
    wanted = [
        f"git+{GIT_URL}#subdirectory=client/python" if kind == "git" else newest("client/*.whl")
    ]
    if "oldest" in kind:
        project = tomllib.loads((ROOT / "client/python/pyproject.toml").read_text())["project"]
        wanted += [bound.replace(">=", "==") for bound in project["dependencies"]]
    output_of(sys.executable, "-m", "venv", tmp_path / "venv")
    output_of(tmp_path / "venv/bin/pip", "install", *wanted)
    script = "import numpy, spectrail\n"
    script += (
        "numpy.save('got', spectrail.analyze('clip.wav', 'logmel', preset='whisper')['logmel'])"
    )
    output_of(
        tmp_path / "venv/bin/python", "-c", script, cwd=tmp_path, env={"PATH": prefix / "bin"}
    )
    np.testing.assert_allclose(np.load(tmp_path / "got.npy"), expected, atol=1e-4)
