"""What release 0.1.0 offered still works. That release wrote all of tests/data/0.1.0."""

import os
import re
import subprocess
import sys
import tarfile
from pathlib import Path

import numpy as np
import pytest
import soundfile

import spectrail as package
from tests.support.datasets import index_of, stored
from tests.support.examples import assert_examples_work
from tests.support.program import PROGRAM, ROOT, error_db, noise, spectrail

RELEASE = ROOT / "tests/data/0.1.0"
OLD_PACKAGE = {**os.environ, "PYTHONPATH": str(RELEASE / "spectrail-0.1.0-py3-none-any.whl")}
FORMATS = ("npy", "webdataset", "kaldi")
JOB = "--features logmel,waveform --preset whisper --n-mels 8 --statistics --pack-inputs 2"
HELP = dict(
    re.findall(
        r"^\$ spectrail ?(.*) --help\n((?:(?!\$ ).*\n)*)", (RELEASE / "help.txt").read_text(), re.M
    )
)


@pytest.fixture
def folder(tmp_path):
    with tarfile.open(RELEASE / "stored.tar.gz") as tar:
        tar.extractall(tmp_path, filter="data")
    return tmp_path


@pytest.mark.parametrize("kind", ["stft", "bands", "peaks", "sines", "sn", "snt"])
def test_a_stored_model_sounds_as_it_did(folder, kind):
    model = folder / f"models/{kind}.npz"
    expected, rate_hz = soundfile.read(model.with_suffix(".wav"), dtype="float32")
    assert spectrail("synth", model, folder / "now.wav").stderr == ""
    assert error_db(soundfile.read(folder / "now.wav", dtype="float32")[0], expected) < -90
    sound = package.synthesize(package.load(model))
    assert sound.sample_rate_hz == rate_hz
    assert error_db(sound.samples.reshape(expected.shape), expected) < -90


@pytest.mark.parametrize("form", FORMATS)
@pytest.mark.parametrize(("state", "done_before"), [("finished", 5), ("killed", 3)])
def test_a_stored_job_is_resumed(folder, form, state, done_before):
    out = folder / state / form
    run = spectrail("extract", folder / "in", "-o", out, *JOB.split(), "--format", form)
    assert f"{5 - done_before} done, 0 failed, {done_before} skipped as done before" in run.stdout
    assert ("come from 2 versions" in run.stderr) == (state == "killed")
    assert (f"6 from 0.1.0, 4 from {package.__version__}" in run.stderr) == (state == "killed")
    assert [row["status"] for row in index_of(out)] == ["done"] * 5
    waveforms, log_mels = stored(out), stored(out, "logmel")
    for index in range(5):
        samples, name = noise(500, index), f"{index}.wav"
        np.testing.assert_array_equal(waveforms[name].ravel(), samples)
        expected = package.analyze((samples, 16000), "logmel", preset="whisper", n_mels=8)
        np.testing.assert_allclose(log_mels[name], expected["logmel"], atol=1e-5)
    mean = np.load(out / "statistics.npz")["logmel.mean"]
    np.testing.assert_allclose(mean, np.concatenate(list(log_mels.values())).mean(0), atol=1e-5)


@pytest.mark.parametrize("form", FORMATS)
def test_a_stored_job_opens_as_a_dataset_and_has_a_report(folder, form):
    samples = list(package.open_dataset(folder / "finished" / form).stream())
    assert [sample["name"] for sample in samples] == [f"{index}.wav" for index in range(5)]
    for index, sample in enumerate(samples):
        np.testing.assert_array_equal(sample["waveform"].ravel(), noise(500, index))
        assert sample["logmel"].shape == (3, 8)
    assert (
        "5 of them were made by an earlier"
        in spectrail("report", folder / "finished" / form).stdout
    )


OLD_CALLS = """
import asyncio, sys, numpy, pytest, spectrail
assert not hasattr(spectrail, "__version__")
x = numpy.load("x.npy")
client = spectrail.Client(sys.argv[1])
found = client.analyze((x, 16000), "logmel,sn")
with pytest.raises(spectrail.InvalidArgumentError, match="n_mels"):
    client.analyze((x, 16000), "mel", n_mels=0)
assert client.design_window(win_length=64).window.hop == 16

async def later():
    async with spectrail.aio.Client(sys.argv[1]) as client:
        return await client.analyze((x, 16000), "logmel")

numpy.savez(
    "old.npz",
    logmel=found["logmel"],
    private=spectrail.analyze((x, 16000), "logmel")["logmel"],
    later=asyncio.run(later())["logmel"],
    live=numpy.concatenate([r["logmel"] for r in client.analyze_stream((x, 16000), "logmel")]),
    sound=client.synthesize(found["sn"]).samples,
    slow=client.stretch((x, 16000), 1.5).samples,
    large=client.analyze((x, 16000), "stft", hop=1)["stft"].stft[::999],
)
"""


def test_the_old_package_calls_todays_server(tmp_path, address):
    np.save(tmp_path / "x.npy", x := noise(9000))
    environment = OLD_PACKAGE | {"SPECTRAIL_PROGRAM": str(PROGRAM), "SPECTRAIL_BACKEND": "cpu"}
    subprocess.run(
        [sys.executable, "-c", OLD_CALLS, address], cwd=tmp_path, env=environment, check=True
    )
    old, now = np.load(tmp_path / "old.npz"), package.analyze((x, 16000), "logmel,sn")
    for name in ("logmel", "private", "later", "live"):
        np.testing.assert_array_equal(old[name], now["logmel"], name)
    np.testing.assert_array_equal(old["sound"], package.synthesize(now["sn"]).samples)
    np.testing.assert_array_equal(old["slow"], package.stretch((x, 16000), 1.5).samples)
    np.testing.assert_array_equal(
        old["large"], package.analyze((x, 16000), "stft", hop=1)["stft"].stft[::999]
    )


OLD_NAMES = """
import spectrail
print(*spectrail.__all__)
for name, kind in (("Client", spectrail.Client), ("aio.Client", spectrail.aio.Client)):
    print(*(f"{name}.{method}" for method in dir(kind) if not method.startswith("_")))
"""


def test_the_old_names_are_all_there():
    names = subprocess.check_output([sys.executable, "-c", OLD_NAMES], env=OLD_PACKAGE, text=True)
    assert len(names.split()) > 40
    for name in names.split():
        found = package
        for part in name.split("."):
            found = getattr(found, part)


def test_the_old_cpp_programs(tmp_path):
    assert_examples_work(tmp_path, lambda name: [Path(PROGRAM).with_name(f"released_{name}")])


@pytest.mark.parametrize("command", [name for name in HELP if name not in ("", "design")])
def test_every_old_flag_is_taken(command):
    """A flag that is not known is the first thing that the program complains of."""
    lines = re.findall(r"^  (-\S+)( [^ ].*?)?(?:  |$)", HELP[command], re.M)
    words = ["--no-such-flag"]
    for names, form in lines:
        choices = re.search(r"\{(.*?)\}", form)
        for name in re.findall(r"(?<![\w-])--?[a-z][\w-]*", re.sub(r"\{.*?\}", "", names)):
            if name not in ("-h", "--help"):
                takes_value = form.strip() and not form.strip().startswith(("Excludes", "Needs"))
                words[:0] = [
                    name,
                    *([choices[1].split(",")[0] if choices else "1"] if takes_value else []),
                ]
    assert len(words) > 1 or command == "export"
    result = subprocess.run([PROGRAM, *command.split(), *words], capture_output=True, text=True)
    assert result.returncode == 2
    assert 'there is no flag "--no-such-flag"' in result.stderr


@pytest.mark.parametrize("command", [name for name in HELP if name not in ("", "design")])
def test_every_old_choice_is_offered(command):
    now = subprocess.check_output([PROGRAM, *command.split(), "--help-all"], text=True)
    for flag, words in re.findall(r"^  (?:--\S+,)?(--[\w-]+) :\{(.*?)\}", HELP[command], re.M):
        offered = re.search(rf"{flag}(?:, --[\w-]+)* \{{(.*?)\}}", now, re.S)[1]
        assert set(words.split(",")) <= set(re.split(r",\s*", offered))
