"""`spectrail filter`, Griffin-Lim through `synth`, and the Transform calls."""

import queue

import grpc
import numpy as np
import pytest
import soundfile
from scipy import signal

from tests.support.program import error_db, extract, noise, spectrail
from tests.support.service import PCM, TIMEOUT_S, arrays, failure, pb

SOUND = noise((16000, 2))
TIME_S = np.arange(16000) / 16000
SONG = np.sin(2 * np.pi * 440 * TIME_S + 9 * np.sin(30 * TIME_S)) * np.hanning(16000) / 2


def run_filter(folder, flags, sound=SOUND, status=0):
    soundfile.write(folder / "in.wav", sound, 16000, "FLOAT")
    words = ["filter", folder / "in.wav", folder / "out.wav", *flags.split()]
    messages = spectrail(*words, status=status).stderr
    return messages if status else (soundfile.read(folder / "out.wav")[0], messages)


def test_taps_give_exact_convolution_here_and_through_a_server(tmp_path, address):
    taps = noise(5001, 1) / 50
    np.save(tmp_path / "a@b.npy", taps)
    whole = signal.fftconvolve(SOUND.astype(np.float64), taps[:, None].astype(np.float64))
    for flags, expected in [
        ("--keep-tail", whole),
        (f"--delay 2500 --server {address}", whole[2500:-2500]),
        ("--mono", whole[:16000].mean(axis=1)),
        ("--channel 1", whole[:16000, 1]),
    ]:
        sound, messages = run_filter(tmp_path, f"--fir {tmp_path}/a@b.npy {flags}")
        assert (error_db(sound, expected) < -120, messages) == (True, ""), flags


@pytest.mark.parametrize("method", ["overlap-add", "summation", "least-squares"])
def test_a_curve_parts_two_tones(tmp_path, method):
    low, high = np.sin(2 * np.pi * 500 * TIME_S) / 4, np.sin(2 * np.pi * 5000 * TIME_S) / 4
    sound, messages = run_filter(
        tmp_path, f"--response 2000:+6.0206,3000:-inf --method {method}", low + high
    )
    assert error_db(sound[2048:-2048], 2 * low[2048:-2048]) < -90
    assert messages == ""


@pytest.mark.parametrize(
    "flags",
    [
        "--fir 0.25@1 --fir 0.75@0",
        "--response 0.25@0:0 --response 0.75@0:-inf --method summation",
        "--band-edges 1000 --gains 0.25@0,0 --gains 0.75@-inf,-inf",
    ],
)
def test_keyframes_fade_in_a_straight_line(tmp_path, flags):
    fade = np.clip(1.5 - 2 * TIME_S, 0, 1)[:, None]
    assert error_db(run_filter(tmp_path, flags)[0], SOUND * fade) < -120


def test_band_gains_scale_the_tone_in_each_band(tmp_path):
    tones = np.sin(2 * np.pi * np.outer(TIME_S, [200, 1500, 6000])) / 8
    sound, _ = run_filter(tmp_path, "--band-edges 700,3000 --gains -20,6,0", tones.sum(axis=1))
    assert error_db(sound[999:-999], (tones @ [0.1, 10**0.3, 1])[999:-999]) < -80


def test_a_hop_that_is_too_large_gets_a_warning(tmp_path):
    _, messages = run_filter(tmp_path, "--response 0:-3 --method least-squares --hop 1024")
    assert "too large to be safe under modification" in messages


@pytest.mark.parametrize(
    ("feature", "flags", "bound_db"),
    [
        ("spectrogram", "--sample-rate 16000 --hop 256", -15),
        ("mel", "--sample-rate 16000 --n-fft 512 --n-mels 40", -15),
        ("logmel", "--preset whisper", -15),
    ],
)
def test_griffin_lim_finds_a_sound_with_the_stored_feature(tmp_path, feature, flags, bound_db):
    soundfile.write(tmp_path / "song.wav", SONG, 16000, "FLOAT")
    target = extract(tmp_path / "song.wav", feature, flags)[feature]
    words = ["synth", tmp_path / f"features/song.wav.{feature}.npy", tmp_path / "again.wav"]
    spectrail(*words, *flags.split(), "--length", 16000)
    assert error_db(extract(tmp_path / "again.wav", feature, flags)[feature], target) < bound_db
    assert "does not know its rate" in spectrail(*words, status=2).stderr


def test_the_seed_decides_what_griffin_lim_finds(tmp_path):
    sounds = [run_filter(tmp_path, f"--griffin-lim mel --seed {s}", SONG)[0] for s in (1, 1, 2)]
    np.testing.assert_equal(sounds[0], sounds[1])
    assert error_db(sounds[2], sounds[0]) > -10
    assert np.std(sounds[0]) == pytest.approx(np.std(SONG), rel=0.1)


@pytest.mark.parametrize(
    ("flags", "status", "cause"),
    [
        ("", 2, "give one of"),
        ("--fir 1 --gains 0,0", 2, "give one of"),
        ("--fir 1@1 --response 0:0", 2, "all curves or all taps"),
        ("--fir 1,nan", 2, "tap 1 is nan"),
        ("--fir 1,2 --delay 2", 2, "the delay in taps"),
        ("--fir absent.npy", 2, "absent.npy"),
        ("--fir 2@1 --fir 1@1", 2, "in order"),
        ("--response 100", 2, "is not HZ:DB"),
        ("--response 200:0,100:0", 2, "must not fall"),
        ("--response 0:999", 2, "at most 120 dB"),
        ("--griffin-lim mel --rounds 1001", 2, "from 0 to 1000"),
        ("--gains 0,0 --band-mode critical", 2, "not critically sampled"),
        ("--gains 0,0", 1, "the bank has 27 bands at 16000 Hz"),
    ],
)
def test_a_wrong_filter_is_named(tmp_path, flags, status, cause):
    assert cause in run_filter(tmp_path, flags, status=status)
    assert not (tmp_path / "out.wav").exists()


def test_a_live_transform_answers_early_and_equals_its_unary_twin(stub):
    config = {"pcm": PCM, "filter": {"keyframes": [{"taps": [1, -1]}]}}
    audio = SOUND[:, 0].tobytes()
    sent = queue.SimpleQueue()
    call = stub.Transform(iter(sent.get, None), timeout=TIMEOUT_S)
    sent.put(pb.TransformRequest(config=config, audio=audio[:9001]))
    responses = [next(call)]
    while len(arrays(responses)["waveform"]) == 0:
        responses.append(next(call))
    sent.put(pb.TransformRequest(audio=audio[9001:], end=True))
    sent.put(None)
    whole = arrays([stub.TransformClip(pb.TransformClipRequest(config=config, audio=audio))])
    np.testing.assert_equal(arrays([*responses, *call]), whole)
    assert error_db(whole["waveform"][:, 0], np.diff(SOUND[:, 0], prepend=0)) < -120


@pytest.mark.parametrize(
    ("effect", "cause"),
    [
        ({}, "effect"),
        ({"filter": {}}, "needs a response"),
        ({"filter": {"keyframes": [{"taps": [1]}], "method": 9}}, "unknown FilterMethod 9"),
        ({"band_gains": {"layout": "{}"}}, "unknown band layout"),
        ({"rebuild": {"analysis": {"features": ["mfcc"]}}}, "spectrogram, mel or logmel"),
    ],
)
def test_a_bad_transform_call_is_named(stub, effect, cause):
    request = pb.TransformClipRequest(config={"pcm": PCM, **effect}, audio=bytes(400))
    code, details = failure(lambda: stub.TransformClip(request))
    assert code == grpc.StatusCode.INVALID_ARGUMENT
    assert cause in details
