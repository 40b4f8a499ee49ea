"""The real program, with the simulator loaded in place of its CUDA module."""

import json
import os
from pathlib import Path

import grpc
import numpy as np
import pytest
import soundfile

from tests.support.gpu import machine
from tests.support.program import error_db, noise, serving, spectrail
from tests.support.service import Stub, pb

REAL_MODULE = os.environ["SPECTRAIL_REAL_MODULE"]
FLAGS = ["--features", "logmel,mfcc,stft", "--preset", "whisper"]


@pytest.fixture
def clips(tmp_path):
    (tmp_path / "in").mkdir()
    for seed in range(6):
        soundfile.write(tmp_path / f"in/{seed}.wav", noise(2000 + 777 * seed, seed), 16000, "FLOAT")
    return tmp_path / "in"


@pytest.fixture(scope="module")
def start_call_count(tmp_path_factory):
    report = tmp_path_factory.mktemp("start") / "report.json"
    with serving("--backend", "cuda", env=machine() | {"SPECTRAIL_SIM_REPORT": str(report)}):
        return json.loads(report.read_text())["calls"]


def extract_and_compare(clips, *flags, **options):
    cpu, out = clips.parent / "cpu", clips.parent / "out"
    spectrail("extract", clips, "-o", cpu, *FLAGS)
    result = spectrail("extract", clips, "-o", out, *FLAGS, *flags, **options)
    expected = list(cpu.glob("*.npy"))
    assert len(expected) == 12
    for path in expected:
        assert error_db(np.load(out / path.name), np.load(path)) < -115
    return result


def test_extract_and_synth_on_a_chosen_device(clips, tmp_path):
    flags, env = ["--backend", "cuda", "--devices", "1"], machine("devices=2")
    result = extract_and_compare(clips, *flags, env=env)
    assert (result.stdout.endswith(" on cuda:1\n"), result.stderr) == (True, "")
    spectrail("synth", tmp_path / "out/0.wav.stft.npz", tmp_path / "0.wav", *flags, env=env)
    assert error_db(soundfile.read(tmp_path / "0.wav")[0][:1800], noise(2000)[:1800]) < -120


def test_a_server_that_loses_cuda_goes_on_and_says_who_served(clips, start_call_count):
    config = {"features": ["mel"], "stft": {"n_fft": 64}, "pcm": {"sample_rate_hz": 8000}}
    request = pb.AnalyzeClipRequest(config=config, audio=noise(200).tobytes())
    with (
        serving(
            "--backend", "cuda", env=machine(f"fail={start_call_count + 50} error=700")
        ) as address,
        grpc.insecure_channel(address) as channel,
    ):
        stub = Stub(channel)
        assert stub.GetInfo(pb.GetInfoRequest()).backend == "cuda:0"
        served = [list(stub.AnalyzeClip(request).summary.backends) for _ in range(40)]
        assert (served[0], served[-1]) == (["cuda:0"], ["cpu"])
        info = stub.GetInfo(pb.GetInfoRequest())
        assert (info.backend, info.fallback_count) == ("cpu", 1)
        extract_and_compare(clips, "--server", address)


def module_without_its_cufft(folder):
    path = folder / "module.so"
    path.write_bytes(Path(REAL_MODULE).read_bytes().replace(b"libcufft.so", b"libcuXXX.so"))
    return path


@pytest.mark.parametrize(
    ("environment", "cause"),
    [
        (lambda folder: machine(module=folder / "absent.so"), "there is no CUDA module"),
        (lambda folder: machine(module=module_without_its_cufft(folder)), "libcuXXX.so"),
        (lambda _: machine("driver=0"), "no NVIDIA driver"),
        (lambda _: machine("devices=0"), "no CUDA device"),
        (lambda _: machine("broken=0"), "FAILED the self-check"),
        # The real module and CUDA runtime: without a driver, or else with its devices hidden.
        (
            lambda _: machine(module=REAL_MODULE) | {"CUDA_VISIBLE_DEVICES": ""},
            "using the CPU: no ",
        ),
    ],
)
def test_auto_says_why_it_uses_the_cpu_and_cuda_refuses(clips, tmp_path, environment, cause):
    env = environment(tmp_path)
    result = extract_and_compare(clips, "--backend", "auto", "--devices", "0", env=env)
    assert cause in result.stderr
    assert result.stdout.endswith(" on cpu\n")
    refusal = spectrail("serve", "--listen", "127.0.0.1:0", "--backend", "cuda", env=env, status=1)
    assert "cannot use CUDA" in refusal.stderr


def test_auto_starts_no_gpu_for_a_small_job_and_does_for_a_large_one(clips, tmp_path):
    env = machine("broken=0")  # which would be told
    result = extract_and_compare(clips, "--backend", "auto", env=env)
    assert (result.stdout.endswith(" on cpu\n"), result.stderr) == (True, "")
    soundfile.write(clips / "long.wav", np.zeros(9_000_000), 16000, "FLOAT")
    flags = ["--features", "mel", "--hop", "100000", "--backend", "auto"]
    assert "FAILED" in spectrail("extract", clips, "-o", tmp_path / "long", *flags, env=env).stderr


def test_a_job_whose_gpu_hangs_ends_on_the_cpu(clips, start_call_count):
    flags = ["--backend", "cuda", "--device-timeout", "1"]
    result = extract_and_compare(
        clips, *flags, env=machine(f"fail={start_call_count + 3} error=600")
    )
    assert "did not end within 1 s" in result.stderr


def test_doctor_reports_each_device():
    flags = ["doctor", "--backend", "auto", "--device-memory", "16"]
    report = spectrail(*flags, env=machine("devices=2 broken=1"), status=1).stdout
    cpu, good, bad = report.split("\nGPU ")
    assert "cuFFT" in cpu
    assert cpu.count("times real time") == good.count("times the CPU") == 2
    assert "FAILED" not in good
    # Its cuFFT is too large by a constant factor, which six checks cannot see.
    assert good.count("passed") - bad.count(": FAILED") == bad.count("passed") == 6
    assert "not usable" in bad
    assert "GPU: none, because no CUDA device" in spectrail(*flags, env=machine("devices=0")).stdout
