"""The fuzz targets without a fuzzer: on their seeds, and on each input that has ever failed."""

import subprocess
from pathlib import Path

import pytest

from tests.fuzz.seeds import TARGETS, write_seeds
from tests.support.program import PROGRAM, ROOT


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    write_seeds(path := tmp_path_factory.mktemp("fuzz"))
    return path


@pytest.mark.parametrize("target", TARGETS)
def test_no_input_breaks_it(folder, target):
    seeds = sorted(folder.glob(f"seeds/{target}/*"))
    assert len(seeds) > 5
    command = [Path(PROGRAM).with_name("spectrail_fuzz"), *seeds]
    command += sorted(ROOT.glob(f"tests/fuzz/findings/{target}/*"))
    options = {"capture_output": True, "text": True, "errors": "replace", "timeout": 300}
    result = subprocess.run(command, cwd=folder, env={"FUZZ_TARGET": target, "PATH": ""}, **options)
    assert result.returncode == 0, result.stderr[-3000:]
