"""The wheel, outside the checkout. scripts/check-wheel builds it first."""

import os
import re
import shutil
import subprocess
import sys
import zipfile

import numpy as np
import pytest

from tests.support.codecs import encoded
from tests.support.containers import container_of, output_of
from tests.support.docs import examples
from tests.support.examples import write_clip
from tests.support.program import ROOT

BASE_IMAGE = os.environ.get("SPECTRAIL_BASE_IMAGE")
needs_image = pytest.mark.skipif(not BASE_IMAGE, reason="scripts/check-packages makes the image")


@pytest.fixture(scope="module")
def wheel():
    (path,) = (ROOT / "build/packages").glob("*.whl")
    return path


@pytest.fixture(scope="module")
def run(tmp_path_factory, wheel):
    """Runs a command where the environment has the wheel, and names nothing else."""
    venv = tmp_path_factory.mktemp("outside") / "venv"
    output_of(sys.executable, "-m", "venv", venv)
    output_of(venv / "bin/pip", "install", wheel)
    environment = {"PATH": f"{venv}/bin:{os.defpath}"}
    return lambda *words, **options: output_of(*words, env=environment, text=True, **options)


def write_readme_script(folder):
    """Servers are stopped at the end, by their ids."""
    script = "set -e\ntrap 'kill $(jobs -p)' EXIT\n"
    for language, text in examples(ROOT / "README.md"):
        if not re.search(r"^(pip |scripts/)", text, re.M):
            script += f"python - <<'END'\n{text}END\n" if language == "python" else text
    (folder / "readme.sh").write_text(script)


def assert_readme_worked(folder, printed):
    assert "(500, 80)" in printed
    assert np.load(folder / "out/tone.wav.logmel.npy").shape == (500, 80)
    assert np.load(folder / "out/tone.wav.mfcc.npy").shape[1] == 20


def test_the_readme(tmp_path, run):
    write_readme_script(tmp_path)
    # Where only loopback exists, its server meets no other.
    shell = "PATH=$PATH:/usr/sbin:/sbin ip link set lo up && bash readme.sh"
    printed = run("unshare", "--map-root-user", "--net", "sh", "-c", shell, cwd=tmp_path)
    assert_readme_worked(tmp_path, printed)


def test_it_runs_in_process_on_its_own_libraries(tmp_path, run):
    expected = write_clip(tmp_path)
    script = """
import numpy, spectrail, sys
numpy.save("got", spectrail.analyze("clip.wav", "logmel", preset="whisper")["logmel"])
assert spectrail.analyze("clip.wav", "waveform", sr=16001).sample_count == 16001
assert "grpc" not in sys.modules
print(spectrail.__version__, open("/proc/self/maps").read())
"""
    version, maps = run("python", "-c", script, cwd=tmp_path).split(" ", 1)
    np.testing.assert_array_equal(np.load(tmp_path / "got.npy"), expected)
    assert run("spectrail", "--version") == f"spectrail {version}\n"
    assert "libgomp" not in maps
    for name in ("libsndfile", "libsoxr", "libprotobuf", "libhwy"):
        assert {"spectrail.libs" in line for line in maps.splitlines() if name in line} == {True}


def test_it_decodes_aac_without_an_ffmpeg_program(tmp_path, run):
    (tmp_path / "a.m4a").write_bytes(encoded("aac"))
    script = "import os, spectrail; os.environ['PATH'] = ''\n"
    script += "print(round(spectrail.analyze('a.m4a', 'mel').duration_s))"
    assert run("python", "-c", script, cwd=tmp_path) == "3\n"


def test_its_modules_load_on_its_own_libraries(tmp_path, run):
    write_clip(tmp_path)
    script = """
import spectrail
assert spectrail.extract("clip.wav", "out", "logmel", format="parquet").done == 1
print(spectrail.extract("s3://no bucket/a.wav", "out", "logmel", format="parquet").summary)
print(open("/proc/self/maps").read())
"""
    printed = run("python", "-c", script, cwd=tmp_path)
    assert "names no bucket" in printed
    for name in ("libcurl", "libarrow"):
        assert {"site-packages" in line for line in printed.splitlines() if name in line} == {True}


def test_its_program_loads_its_cuda_module(run):
    module = ROOT / "build/lib/spectrail/libspectrail_cuda.so"
    if not module.exists():
        pytest.skip("there is no CUDA Toolkit")
    cufft = re.search(r"=> (\S+)/libcufft", output_of("ldd", module, text=True))[1]
    assert "cuFFT 12" in run("env", f"LD_LIBRARY_PATH={cufft}", "spectrail", "doctor")


def test_what_it_holds(wheel):
    names = zipfile.ZipFile(wheel).namelist()
    assert "manylinux" in wheel.name
    assert {"spectrail/py.typed", "spectrail/keywords.pyi", "spectrail/_native.pyi"} <= set(names)
    assert any(name.endswith("licenses/libsndfile1") for name in names)
    assert any(name.endswith("licenses/ffmpeg/COPYING.LGPLv2.1") for name in names)
    assert not any("libcufft" in name for name in names)


@needs_image
def test_on_a_bare_debian(tmp_path, wheel):
    shutil.copy(wheel, tmp_path)
    write_readme_script(tmp_path)
    output_of(sys.executable, "-m", "pip", "download", "--dest", tmp_path, wheel)
    steps = [
        "cd /data && apt-get update",
        "DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends python3-venv",
        "python3 -m venv /venv && . /venv/bin/activate && pip install --no-index *.whl",
        "bash readme.sh",
    ]
    with container_of(BASE_IMAGE, tmp_path) as inside:
        assert_readme_worked(
            tmp_path, output_of(*inside("sh", "-c", " && ".join(steps)), text=True)
        )


@needs_image
def test_pip_builds_it_from_a_git_url(tmp_path):
    expected = write_clip(tmp_path)
    output_of(sys.executable, "-m", "venv", tmp_path / "venv")
    output_of(tmp_path / "venv/bin/pip", "install", f"git+{ROOT.as_uri()}")
    script = "import numpy, spectrail\n"
    script += "spectrail.extract('clip.wav', '.', 'logmel', preset='whisper', backend='cpu')"
    output_of(tmp_path / "venv/bin/python", "-c", script, cwd=tmp_path, env={})
    np.testing.assert_array_equal(np.load(tmp_path / "clip.wav.logmel.npy"), expected)


def test_a_build_names_the_packages_that_it_lacks(tmp_path):
    stand_in = tmp_path / "dpkg-query"
    stand_in.write_text('#!/bin/sh\ncase "$*" in *libhwy-dev|*g++) ;; *) echo installed ;; esac\n')
    stand_in.chmod(0o755)
    command = [sys.executable, "-m", "pip", "wheel", "--no-deps", "-w", tmp_path, ROOT]
    environment = os.environ | {"PATH": f"{tmp_path}:{os.environ['PATH']}"}
    result = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    assert result.returncode != 0
    assert "sudo apt-get install -y g++ libhwy-dev\n" in result.stderr
