"""The package's own calls: the same bits as the other doors, and safe in a host's process."""

import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pytest
import soundfile

import spectrail
from tests.support.datasets import index_of, stored, write, write_clips
from tests.support.program import extract, needs_extension, noise
from tests.support.program import spectrail as program

pytestmark = needs_extension

TIME_S = np.arange(70_000) / 44100
STEREO = (0.3 * np.sin(2 * np.pi * np.outer(TIME_S, [220, 331])) + noise((70_000, 2)) / 50).astype(
    "f4"
)


def in_python(script, *arguments, **options):
    command = [sys.executable, "-c", f"import numpy, os, sys, spectrail\n{script}", *arguments]
    return subprocess.run(
        command, check=True, timeout=120, capture_output=True, text=True, **options
    )


@pytest.fixture
def path(tmp_path):
    return write(tmp_path / "a.wav", STEREO, 44100)


@pytest.mark.parametrize(
    ("features", "options"),
    [
        ("logmel,mfcc", {"preset": "whisper"}),
        ("mel,f0,lpc,transientness", {"all_channels": True, "hop": 300}),
        ("centroid,flatness,rms,onset-strength,pcen", {"preset": "librosa", "all_channels": True}),
        ("cqt,chroma,chroma-stft", {"tuning_cents": 10, "hop": 300}),
        ("gammatone,multires-spectrogram,loudness-spectrogram", {"n_mels": 30}),
        ("formants,multi-f0", {"formant_count": 4, "max_voices": 2}),
        ("band-energy,waveform", {"sample_rate_hz": 8001}),
    ],
)
def test_three_doors_give_the_same_features(path, address, features, options):
    flags = " ".join(
        f"--{name.removesuffix('_hz')}" + ("" if value is True else f" {value}")
        for name, value in options.items()
    )
    expected = extract(path, features, flags)
    with spectrail.Client(address) as client:
        others = [
            client.analyze(path, features, **options),
            extract(path, features, f"{flags} --server {address}"),
        ]
    for audio in (path, path.read_bytes(), (STEREO, 44100)):
        others.append(spectrail.analyze(audio, features, **options))
    chunks = [(chunk, 44100) for chunk in np.array_split(STEREO, 9)]
    parts = list(spectrail.analyze_stream(chunks, features, **options))
    others.append(
        {name: np.concatenate([p[name] for p in parts if name in p]) for name in expected}
    )
    for found in others:
        for name, array in expected.items():
            np.testing.assert_array_equal(found[name], array, name)
            assert found[name].flags.writeable


def test_a_complex_signals_stft_is_two_sided_and_comes_back_from_its_file(tmp_path, address):
    signal = np.exp(-2j * np.pi * 10 / 64 * np.arange(500))
    options = {"two_sided": True, "complex_input": True, "n_fft": 64}
    found = spectrail.analyze((signal, 8000), "stft", **options)
    assert found.warnings == []
    assert found["stft"].stft.shape == (32, 64)
    assert np.flatnonzero(np.abs(found["stft"].stft[9]) > 1e-3).tolist() == [53, 54, 55]
    path = write(tmp_path / "iq.wav", parts := np.c_[signal.real, signal.imag], 8000)
    flags = ["--features", "stft", "--two-sided", "--complex", "--n-fft", 64, "--server", address]
    program("extract", path, "-o", tmp_path / "out", *flags)
    program("synth", tmp_path / "out/iq.wav.stft.npz", tmp_path / "again.wav")
    np.testing.assert_allclose(soundfile.read(tmp_path / "again.wav")[0], parts, atol=1e-5)
    found["stft"].save(tmp_path / "saved.npz")
    for name in ("saved.npz", "out/iq.wav.stft.npz"):
        again = spectrail.synthesize(spectrail.load(tmp_path / name))
        np.testing.assert_allclose(again.samples, parts, atol=1e-5)


@pytest.mark.parametrize("words", ["cqt --f-min 110", "cqt --cqt-f-min 110"])
def test_f_min_goes_to_the_constant_q_bins_without_mel_bands(path, words):
    found = extract(path, *f"{words} --n-bins 24".split(" ", 1))["cqt"]
    np.testing.assert_array_equal(found, spectrail.analyze(path, "cqt", fmin=110, n_bins=24)["cqt"])
    assert sorted(np.argsort(found[50])[-2:]) == [12, 19]


def test_three_doors_give_the_same_sound(path, address):
    def by_program(*words):
        program(*words[:-1], path.with_name("out.wav"), *words[-1].split())
        return soundfile.read(path.with_name("out.wav"), dtype="float32")[0]

    model = spectrail.analyze(path, "snt", all_channels=True)["snt"]
    model.save(path.with_name("model.npz"))
    cases = [
        (lambda door: door.stretch(path, 1.2, 2), ("stretch", path, "--ratio 1.2 --semitones 2")),
        (lambda door: door.cross(path, (STEREO, 44100)), ("cross", path, path, "")),
        (
            lambda door: door.transform(path, "filter", taps=[1, -0.5]),
            ("filter", path, "--fir 1,-0.5"),
        ),
        (lambda door: door.synthesize(model), ("synth", path.with_name("model.npz"), "")),
    ]
    with spectrail.Client(address) as client:
        for call, words in cases:
            expected = by_program(*words)
            np.testing.assert_array_equal(call(spectrail).samples, expected)
            np.testing.assert_array_equal(call(client).samples, expected)


@pytest.mark.parametrize("step", [1, 2])
def test_plain_samples_take_a_short_way_to_the_same_end(step):
    samples = np.repeat(noise(5000), step)[::step]
    with pytest.warns(spectrail.SpectrailWarning, match="no effect") as caught:
        found = spectrail.analyze((samples, 8000), "mel", n_mfcc=3)
    assert caught[0].filename == __file__
    expected = spectrail.analyze(noise(5000), "mel", sample_rate_hz=8000)
    np.testing.assert_array_equal(found["mel"], expected["mel"])
    assert spectrail.analyze((samples, 8000), "mel", offset_s=0.5).sample_count == 1000


def test_streams_of_sound():
    chunks = [(chunk, 44100) for chunk in np.array_split(STEREO, 7)]
    slow = np.concatenate(list(spectrail.transform_stream(chunks, "stretch", ratio=1.3)))
    np.testing.assert_array_equal(slow, spectrail.stretch((STEREO, 44100), 1.3).samples)
    model = spectrail.analyze((STEREO, 44100), "stft")["stft"]
    again = np.concatenate(
        list(spectrail.synthesize_stream(model, spectrail.analyze_stream(chunks, "stft")))
    )
    np.testing.assert_allclose(again[:69_000], STEREO.mean(1)[:69_000], atol=1e-6)


def test_a_long_chunk_gives_its_rows_bit_by_bit():
    sizes = [
        r["stft"].nbytes for r in spectrail.analyze_stream((noise(100_000), 8000), "stft", hop=16)
    ]
    assert sum(sizes) > 50e6
    assert max(sizes) < 2e6


def test_the_host_is_left_alone(path):
    script = """
NAMES = ("Thread", "SigCgt", "SigIgn")
def state():
    return [line for line in open("/proc/self/status") if line[:6] in NAMES]
before = state()
spectrail.analyze(sys.argv[1], "logmel,sn", sample_rate_hz=16001)
spectrail.analyze_batch(numpy.zeros((3, 999)), "mel", sample_rate_hz=16000)
spectrail.stretch(sys.argv[1], 2)
assert state() == before, (before, state())
assert open(f"/proc/self/task/{os.getpid()}/children").read() == ""
assert "grpc" not in sys.modules and "libgrpc" not in open("/proc/self/maps").read()
assert spectrail.Client and "grpc" in sys.modules
print(sys.modules["spectrail._native"].__file__)
"""
    extension = in_python(script, path).stdout.strip()
    exported = subprocess.check_output(["nm", "-DC", "--defined-only", extension], text=True)
    assert "PyInit__native" in exported
    assert "operator new" not in exported
    assert b"/proc/self/exe" not in Path(extension).read_bytes()


@pytest.mark.parametrize("order", [1, -1])
def test_another_protobuf_may_share_the_process(tmp_path, order):
    (tmp_path / "a.proto").write_text('syntax = "proto3"; message A { int32 a = 1; }')
    steps = [
        "from grpc_tools import protoc; assert protoc.main(['', '--python_out=.', 'a.proto']) == 0",
        "import spectrail; spectrail.analyze(([0.0] * 4000, 16000), 'mel')",
    ]
    subprocess.run([sys.executable, "-c", "\n".join(steps[::order])], cwd=tmp_path, check=True)


def test_the_gil_is_released():
    """With the interval out of reach, this thread runs only if the other lets go."""
    seen, is_inside, interval_s = [], False, sys.getswitchinterval()

    def work():
        nonlocal is_inside
        spectrail.analyze((STEREO, 44100), "sn")
        for _ in range(200):
            is_inside = True
            spectrail.analyze((STEREO, 44100), "sn")
            is_inside = False
            if any(seen):
                return

    sys.setswitchinterval(100)
    try:
        (thread := threading.Thread(target=work)).start()
        while thread.is_alive():
            seen.append(is_inside)
            time.sleep(0.001)
    finally:
        sys.setswitchinterval(interval_s)
    assert any(seen)


def mel_sum(n_fft):
    return float(spectrail.analyze((noise(9000), 8000), "mel", n_fft=n_fft, n_mels=8)["mel"].sum())


@pytest.mark.filterwarnings("ignore:.*multi-threaded:DeprecationWarning")
def test_a_fork_beside_busy_threads():
    """Those threads make new plans all the time, under the caches' locks."""
    expected, has_ended = mel_sum(256), threading.Event()

    def churn(n_fft):
        while not has_ended.is_set():
            mel_sum(n_fft := 300 + (n_fft + 7) % 5000)

    threads = [threading.Thread(target=churn, args=(start,)) for start in (0, 2000)]
    for thread in threads:
        thread.start()
    try:
        for _ in range(60):
            if (child := os.fork()) == 0:
                signal.signal(signal.SIGALRM, signal.SIG_DFL)
                signal.alarm(20)
                os._exit(int(mel_sum(256) != expected))
            assert os.waitpid(child, 0)[1] == 0
    finally:
        has_ended.set()
        for thread in threads:
            thread.join()


def test_a_function_travels_to_a_spawned_worker(path):
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        found = pool.apply(spectrail.analyze, (path, "mfcc"))
        with pytest.raises(spectrail.InvalidArgumentError) as caught:
            pool.apply(spectrail.analyze, (path, "mfcc"), {"n_mfcc": 0})
    np.testing.assert_array_equal(found["mfcc"], spectrail.analyze(path, "mfcc")["mfcc"])
    assert (caught.value.code, caught.value.option) == ("invalid-argument", "n_mfcc")


def test_a_pickle_is_the_same_each_time(path):
    things = "spectrail.analyze, spectrail.analyze_batch, spectrail.stretch, spectrail.extract"
    script = f"import pickle\nshow = lambda: print(pickle.dumps([{things}]).hex())\n"
    script += "show()\nspectrail.analyze(sys.argv[1], 'mel')\nshow()"
    pickles = [line for _ in range(2) for line in in_python(script, path).stdout.split()]
    assert len(pickles) == 4
    assert len(set(pickles)) == 1
    assert pickle.loads(bytes.fromhex(pickles[0]))[0](path, "mel")["mel"].shape == (137, 128)


@pytest.mark.parametrize(
    "call",
    [
        "spectrail.transform((x, 8000), 'rebuild', features='mel', rounds=100)",
        "spectrail.analyze((x, 8000), 'sn', hop=4)",
        "list(spectrail.map([(x, 8000)] * 3, 'lpc', hop=1, lpc_method='burg', jobs=2))",
        "spectrail.extract(['in'], 'out', 'sn', hop=4)",
    ],
)
def test_ctrl_c_stops_a_call_of_many_minutes(tmp_path, call):
    write(tmp_path / "in/long.flac", noise(8000 * 600), 8000)
    script = f"""
import signal, threading
x = numpy.random.default_rng(0).random(8000 * 3600, "f4")
signal.signal(signal.SIGINT, signal.default_int_handler)
threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
try:
    {call}
except KeyboardInterrupt:
    print(spectrail.analyze((x[:999], 8000), "waveform").sample_count)
"""
    assert in_python(script, cwd=tmp_path).stdout == "999\n"
    assert not (tmp_path / "out/index.jsonl").exists()


def test_python_may_exit_under_a_daemon_thread():
    script = """
import threading, time
def work():
    while True:
        spectrail.analyze((numpy.zeros(99999), 8000), "mel")
threading.Thread(target=work, daemon=True).start()
time.sleep(0.2)
"""
    assert in_python(script).stderr == ""


def test_a_limit_comes_from_its_variable():
    script = """
try:
    spectrail.analyze((numpy.zeros((99, 2)), 8000), "mel")
except spectrail.SpectrailError as error:
    print(error)
"""
    printed = in_python(script, env=os.environ | {"SPECTRAIL_MAX_CHANNELS": "1"})
    assert "limit of 1 (--max-channels)" in printed.stdout


def test_without_the_extension_a_private_server_answers(path, tmp_path):
    program_path = os.environ.get("SPECTRAIL_PROGRAM", spectrail.installation.find_program())
    (tmp_path / "alone").write_text(f'#!/bin/sh\nexec "{program_path}" "$@"')
    (tmp_path / "alone").chmod(0o755)
    script = "print(spectrail.analyze(sys.argv[1], 'mel')['mel'].shape, 'grpc' in sys.modules)"
    printed = in_python(
        script, path, env=os.environ | {"SPECTRAIL_PROGRAM": str(tmp_path / "alone")}
    )
    assert printed.stdout == "(137, 128) True\n"


@pytest.mark.parametrize("form", ["npy", "webdataset", "kaldi"])
def test_extract_and_the_command_line_continue_each_other(tmp_path, form, caplog):
    clips = write_clips(tmp_path / "in", 12)
    (tmp_path / "in/bad\n.wav").write_text("no sound")
    arguments = (tmp_path / "in", tmp_path / "out", "waveform")
    report = spectrail.extract(*arguments, format=form, pack_inputs=5, backend="cpu")
    assert (report.done, report.failed, report.done_before) == (12, 1, 0)
    assert report.audio_s == pytest.approx(sum(map(len, clips.values())) / 16000)
    assert [(r.levelname, "bad\\x0a.wav" in r.message) for r in caplog.records] == [("ERROR", True)]

    clips["new.wav"] = noise(700)
    write(tmp_path / "in/new.wav", clips["new.wav"])
    flags = f"--features waveform --format {form} --pack-inputs 5".split()
    printed = program("extract", tmp_path / "in", "-o", tmp_path / "out", *flags, status=1).stdout
    assert "1 done, 1 failed, 12 skipped" in printed
    assert spectrail.extract(*arguments, format=form, threads=1).done_before == 13
    found = stored(tmp_path / "out")
    assert sorted(found) == sorted(clips)
    for name, samples in clips.items():
        np.testing.assert_array_equal(found[name].ravel(), samples)


def test_extract_takes_shards_and_manifests(tmp_path):
    names = write_clips(tmp_path / "audio", 9)
    (tmp_path / "list.csv").write_text("\n".join(["where,n", *(f"{name},1" for name in names)]))
    options = {"audio_root": tmp_path / "audio", "path_field": "where", "n_mels": 8}
    done = [
        spectrail.extract(
            [tmp_path / "list.csv"], tmp_path / "out", "mel", shard=f"{i}/2", **options
        ).done
        for i in range(2)
    ]
    assert sum(done) == len(index_of(tmp_path / "out")) == 9
    with pytest.raises(spectrail.InvalidArgumentError, match="other parameters"):
        spectrail.extract(tmp_path / "audio", tmp_path / "out", "mel", shard="0/2")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"formt": "npy"}, "did you mean 'format'"),
        ({"shard": "3/2"}, "from 0 to 1"),
        ({"pack_inputs": 0}, "pack_input_count"),
        ({"threads": 0}, "threads"),
        ({"backend": "tpu"}, "auto or cpu"),
        ({"n_mels": 0}, "n_mels"),
    ],
)
def test_extract_refuses_before_it_writes(path, options, message):
    with pytest.raises(spectrail.InvalidArgumentError, match=message):
        spectrail.extract(path, path.with_name("out"), "mel", **options)
    assert not path.with_name("out").exists()


def test_float16_is_numpys_rounding_and_refuses_what_it_cannot_hold():
    clip, features = (noise(200_001), 16000), "logmel,f0,stft"
    options = {"preset": "whisper", "n_mels": 79}
    expected = spectrail.analyze(clip, features, **options)
    found = spectrail.analyze(clip, features, send_float16=True, **options)
    for name in ("logmel", "f0"):
        np.testing.assert_array_equal(found[name], expected[name].astype(np.float16), strict=True)
    np.testing.assert_array_equal(found["stft"].stft, expected["stft"].stft, strict=True)
    with pytest.raises(spectrail.InvalidArgumentError, match="65504"):
        spectrail.analyze((1000 * noise(9000), 16000), "spectrogram", send_float16=True)
