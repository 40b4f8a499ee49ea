"""Peaks, sines, sn and snt as users meet them: files to edit in numpy, exports, and gRPC."""

import csv
import queue
import struct

import grpc
import numpy as np
import pytest
import soundfile
from scipy.signal import butter, lfilter, sosfilt, welch
from scipy.signal.windows import tukey

from tests.support.program import ROOT, error_db, extract, noise, spectrail
from tests.support.service import PCM, analyze_clip, arrays, failure, pb

RATE_HZ = 44100
TIME_S = np.arange(2 * RATE_HZ) / RATE_HZ
CHORD = sum(0.2 * np.cos(2 * np.pi * hz * TIME_S + hz) for hz in (220, 277.2, 1319))
INNER = slice(RATE_HZ // 10, -RATE_HZ // 10)
# Zwicker's.
BARK_EDGES_HZ = [0, 100, 200, 300, 400, 510, 630, 770, 920, 1080, 1270, 1480, 1720, 2000, 2320]
BARK_EDGES_HZ += [2700, 3150, 3700, 4400, 5300, 6400, 7700, 9500, 12000, 15500, 22050]


@pytest.fixture
def model_of(tmp_path):
    def analyse(sound, feature, flags=""):
        soundfile.write(tmp_path / "in.wav", sound, RATE_HZ, "FLOAT")
        return extract(tmp_path / "in.wav", feature, flags)[feature]

    return analyse


@pytest.fixture
def synth(tmp_path):
    def render(model, flags="", status=0):
        np.savez(tmp_path / "model.npz", **model)
        paths = tmp_path / "model.npz", tmp_path / "out.wav"
        result = spectrail("synth", *paths, *flags.split(), status=status)
        return result.stderr if status else soundfile.read(paths[1])[0]

    return render


def drum_hits(seed):
    rng = np.random.default_rng(seed)
    sound, age = np.zeros(TIME_S.size), TIME_S[: RATE_HZ // 8]
    onsets = (RATE_HZ * (np.arange(0.3, 1.8, 0.35) + rng.uniform(-0.05, 0.05, 5))).astype(int)
    for onset in onsets:
        body = butter(2, rng.uniform(1000, 9000), fs=RATE_HZ, output="sos")
        hit = sosfilt(body, rng.normal(size=age.size)) * np.exp(-age / rng.uniform(0.004, 0.02))
        sound[onset : onset + age.size] = 0.5 * hit / np.abs(hit).max()
    return sound, onsets


def bark_levels_db(sound):
    hz, power = welch(np.pad(sound, 4096), RATE_HZ, nperseg=8192, noverlap=6144, detrend=False)
    return 10 * np.log10(np.histogram(hz, BARK_EDGES_HZ, weights=power)[0])


@pytest.mark.parametrize(
    ("feature", "flags"), [("peaks", ""), ("sines", ""), ("sines", "--inverse-fft")]
)
def test_a_chord_comes_back(model_of, synth, feature, flags):
    model = model_of(CHORD, feature, "--max-partials 3")
    assert (model["hop"], model["frequency"].shape) == (128, (1 + CHORD.size // 128, 3))
    assert error_db(synth(model, flags)[INNER], CHORD[INNER]) < -40


def test_the_window_follows_the_signal(model_of, synth):
    """Close low notes want a long one, and a fast trill a short one."""
    close = 0.3 * np.cos(2 * np.pi * 55 * TIME_S) + 0.3 * np.cos(2 * np.pi * 98 * TIME_S)
    trill = 2 * np.pi * 900 * TIME_S + 3 * np.sin(2 * np.pi * 11 * TIME_S)
    trill = sum(0.2 * np.cos(k * trill) for k in (1, 2, 3))
    for sound, unsuitable in ((close, 1024), (trill, 4096)):
        followed, fixed = (
            error_db(
                synth(model_of(sound, "sines", f"--max-partials 3 {flags}"))[INNER], sound[INNER]
            )
            for flags in ("", f"--win-length {unsuitable}")
        )
        assert followed < min(-20, fixed - 10)


@pytest.mark.parametrize("feature", ["sn", "snt"])
@pytest.mark.parametrize("scene", ["white", "red", "chord in noise", "drums"])
def test_every_bark_band_keeps_its_level(model_of, synth, feature, scene):
    hiss = noise(TIME_S.size, 1)
    sound = {
        "white": hiss,
        "red": lfilter([0.1], [1, -0.98], hiss),
        "chord in noise": CHORD * tukey(CHORD.size, 0.1) + 0.02 * hiss,
        "drums": drum_hits(1)[0],
    }[scene]
    rebuilt = synth(model_of(sound, feature))
    assert np.abs(bark_levels_db(rebuilt) - bark_levels_db(sound)).max() < 1


def test_a_linear_envelope_follows_a_slope(model_of, synth):
    sound = lfilter([0.3], [1, -0.7], noise(TIME_S.size))
    model = model_of(sound, "sn", "--noise-shape linear --noise-points 20 --min-length 1")
    assert (model["noise"].shape[1], model["noise_hz"].size) == (20, 20)
    assert not model["amplitude"].any()
    assert np.abs(bark_levels_db(synth(model)) - bark_levels_db(sound)).max() < 1


@pytest.mark.parametrize(("seed", "bed"), [(0, 0), (1, 0.2)])
def test_transients_have_far_less_pre_echo(model_of, synth, seed, bed):
    hits, onsets = drum_hits(seed)
    sound = hits + bed * CHORD

    def pre_echo_db(feature):
        error = synth(model_of(sound, feature)) - sound
        return 10 * np.log10(sum(np.sum(error[at - 882 : at] ** 2) for at in onsets) + 1e-30)

    assert pre_echo_db("snt") < pre_echo_db("sn") - 15


def test_transientness_marks_hits_and_neither_vibrato_nor_noise(model_of):
    hits, onsets = drum_hits(2)
    marked = model_of(hits + 0.2 * CHORD, "transientness", "--hop 128")[20:-20] >= 0.5
    found = 128 * (21 + np.flatnonzero(marked[1:] & ~marked[:-1]))
    np.testing.assert_allclose(found, onsets, atol=256)
    phase = 2 * np.pi * 90 * TIME_S + np.sin(2 * np.pi * 6 * TIME_S)
    for sound in (sum(0.02 * np.cos(k * phase) for k in range(1, 40)), noise(TIME_S.size)):
        assert model_of(sound, "transientness", "--hop 128")[20:-20].max() < 0.25


def test_parts_add_up_and_the_residual_is_exact(model_of, synth):
    sound = np.stack([drum_hits(0)[0] + 0.3 * CHORD, 0.1 * noise(TIME_S.size)], axis=1)
    model = model_of(sound, "snt", "--keep-residual --all-channels")
    parts = sum(synth(model, f"--parts {part}") for part in ("sines", "noise", "transients"))
    assert error_db(parts, synth(model)) < -120
    assert error_db(synth(model, "--parts sines,transients,residual"), sound) < -120
    assert error_db(synth(model, "--seed 1")[:, 1], parts[:, 1]) > -3


def test_a_transposed_model_plays_without_its_phases(model_of, synth):
    model = model_of(CHORD, "sines", "--max-partials 3")
    model["frequency"] = 1.5 * model["frequency"].astype(np.float64)
    model["track"] = model["track"].astype(np.int64)
    ignored = synth(model, "--ignore-phases")
    del model["phase"]
    assert np.array_equal(synth(model), ignored)
    peaks = model_of(ignored, "peaks", "--max-partials 3 --win-length 8192")
    np.testing.assert_allclose(peaks["frequency"][300], [330, 415.8, 1978.5], atol=0.2)


@pytest.mark.parametrize("with_phases", [False, True])
def test_phase_is_exact_after_hours(synth, with_phases):
    rate_hz, hop, hz = 200, 50, np.float32(61.803)
    frames = 1 + 3 * 3600 * rate_hz // hop
    ones = np.ones((frames, 1), np.float32)
    model = {"format_version": 1, "kind": "sines", "sample_rate": rate_hz, "hop": hop}
    model |= {"track": ones, "frequency": hz * ones, "amplitude": ones}
    ideal = np.exp(2j * np.pi * float(hz) * np.arange((frames - 1) * hop + 1) / rate_hz)
    if with_phases:
        model["phase"] = np.angle(ideal[::hop, None])
    assert error_db(synth(model)[-1000:], ideal.real[-1001:-1]) < -90


def with_value(array, value):
    array = array.copy()
    array[7, 1] = value
    return array


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda m: {"amplitude": m["amplitude"][:-1]}, "frames in sn.amplitude, which has 78"),
        (
            lambda m: {"length": None, "phase": m["phase"][:-1]},
            "sn.phase has 78 frames, but sn.track has 79",
        ),
        (lambda m: {"phase": m["phase"][:, :2]}, "sn.phase has shape"),
        (lambda m: {"noise": m["noise"][:, 1:]}, "sn.noise has shape"),
        (lambda m: {"frequency": m["frequency"][:, 0]}, "must be (frames, partials)"),
        (
            lambda m: {"frequency": with_value(m["frequency"], -5)},
            "frame 7 of sn.frequency holds -5",
        ),
        (
            lambda m: {"amplitude": with_value(m["amplitude"], np.nan)},
            "sn.amplitude[7, 1] holds nan",
        ),
        (lambda m: {"noise": with_value(m["noise"], 1e30)}, "frame 7 of sn.noise holds 1e+30"),
        (lambda m: {"amplitude": m["amplitude"] + 0j}, "must be real"),
        (lambda m: {"noise_hz": m["noise_hz"][::-1]}, "noise_hz must start"),
        (lambda _: {"track": None}, '"track" is missing'),
        (lambda _: {"noise": None}, '"noise" is missing'),
        (lambda _: {"hop": 0}, "hop must be from 1"),
        (lambda _: {"length": 10**9}, "the model's length calls for"),
        (lambda _: {"length": 10**12}, "--max-duration"),
    ],
)
def test_an_inconsistent_model_gets_its_cause(model_of, synth, tmp_path, edit, cause):
    model = model_of(CHORD[:10000], "sn", "--max-partials 3")
    edited = {name: value for name, value in (model | edit(model)).items() if value is not None}
    assert cause in synth(edited, status=1)
    assert not (tmp_path / "out.wav").exists()


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--features sines --max-partials 0", "max_partials must be from 1 to 1024"),
        ("--features peaks --chirp --window hann", "needs the gaussian window"),
        ("--features sines --win-length 8", "win_length must be from 32"),
        ("--features sn --noise-points 9", "only to the linear shape"),
        ("--features f0 --f0-min 500 --f0-max 100", "must be below f0_max"),
        ("--features lpc --lpc-order 500", "lpc_order must be from 1 to 128"),
    ],
)
def test_wrong_flags_are_usage_errors(tmp_path, flags, cause):
    assert cause in spectrail("extract", tmp_path, "-o", tmp_path, *flags.split(), status=2).stderr


def test_a_part_that_the_model_lacks_is_refused(model_of, synth):
    assert "has no residual" in synth(model_of(CHORD[:999], "sines"), "--parts residual", status=1)


def read_sdif(data):
    """Rows of time, stream, index, frequency, amplitude and phase."""
    assert struct.unpack_from(">4s3i", data) == (b"SDIF", 8, 3, 1)
    at, rows = 16, []
    while at < len(data):
        kind, size, time_s, stream, *matrix, count, columns = struct.unpack_from(
            ">4sidii4s3i", data, at
        )
        assert (kind, matrix, columns, size) == (b"1TRC", [1, b"1TRC", 4], 4, 32 + 16 * count)
        values = np.frombuffer(data, ">f4", 4 * count, at + 40).reshape(count, 4)
        rows += [[time_s, stream, *row] for row in values]
        at += 8 + size
    return np.array(rows)


def test_tracks_export_as_csv_and_sdif(model_of, tmp_path):
    model = model_of(np.stack([CHORD, CHORD[::-1]], axis=1)[:9000], "sines", "--all-channels")
    frame, channel, _ = places = np.nonzero(model["amplitude"])
    fields = (model[name][places] for name in ("track", "frequency", "amplitude", "phase"))
    expected = np.array(sorted(zip(frame * 128 / RATE_HZ, channel, *fields, strict=True)))
    for suffix in ("csv", "sdif"):
        spectrail("export", tmp_path / "features/in.wav.sines.npz", tmp_path / f"tracks.{suffix}")
    header, *rows = csv.reader((tmp_path / "tracks.csv").read_text().splitlines())
    assert header == ["time_s", "channel", "track", "frequency_hz", "amplitude", "phase"]
    np.testing.assert_allclose(np.array(rows, float), expected, rtol=1e-7)
    assert np.array_equal(read_sdif((tmp_path / "tracks.sdif").read_bytes()), expected)
    refusal = spectrail(
        "export", ROOT / "tests/data/tone.stft.v1.npz", tmp_path / "no.csv", status=1
    )
    assert "only sines, sn and snt have tracks" in refusal.stderr


def test_a_live_stream_goes_on_to_synthesis_before_it_ends(stub):
    sound = CHORD[:48000].astype(np.float32)
    config = {"features": ["snt"], "pcm": PCM, "partials": {"keep_residual": True}}
    whole = analyze_clip(stub, config, sound)
    frames = arrays([whole])

    requests = queue.SimpleQueue()
    requests.put(pb.AnalyzeRequest(config=config, audio=sound[:32000].tobytes()))
    live = stub.Analyze(iter(requests.get, None), timeout=30)
    responses = [next(live)]
    model = responses[0].header.sines[0]
    # The look-ahead that the manual states.
    while len(early := arrays(responses)["snt.noise"]) * model.hop < 32000 - 0.6 * 16000:
        responses.append(next(live))
    live.cancel()
    requests.put(None)
    assert np.array_equal(early, frames["snt.noise"][: len(early)])

    model.render.parts.extend(["PART_SINES", "PART_TRANSIENTS", "PART_RESIDUAL"])
    request = pb.SynthesizeClipRequest(config={"model": {"sines": model}}, tensors=whole.tensors)
    assert error_db(arrays([stub.SynthesizeClip(request)])["waveform"], sound) < -120
    request.config.model.sines.feature = "chords"
    code, details = failure(lambda: stub.SynthesizeClip(request))
    assert (code, "one of peaks, sines" in details) == (grpc.StatusCode.INVALID_ARGUMENT, True)


@pytest.mark.parametrize("kind", ["peaks", "snt"])
def test_format_version_1_still_opens(tmp_path, kind):
    flags = ["--parts", "sines,transients,residual"] if kind == "snt" else []
    spectrail("synth", ROOT / f"tests/data/tone.{kind}.v1.npz", tmp_path / "out.wav", *flags)
    samples, rate_hz = soundfile.read(tmp_path / "out.wav")
    assert error_db(samples[400:800], 0.5 * np.sin(0.3 * np.arange(400, 800))) < -60
    assert (rate_hz, samples.size) == (8000, 1200)
