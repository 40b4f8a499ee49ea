"""`spectrail stretch`, `synth` with a stretch, and their calls."""

import numpy as np
import pytest
import soundfile
from scipy.signal import hilbert, stft

from tests.support.program import error_db, extract, noise, spectrail
from tests.support.service import PCM, TIMEOUT_S, arrays, pb
from tests.support.vowel import FORMANTS_HZ, measure_formants, vowel

METHODS = ["hybrid", "vocoder", "locked", "sola", "snt"]
RATE_HZ = 44100


def stretch(folder, sound, flags, rate_hz=RATE_HZ):
    soundfile.write(folder / "in.wav", sound, rate_hz, "FLOAT")
    spectrail("stretch", folder / "in.wav", folder / "out.wav", *flags.split())
    return soundfile.read(folder / "out.wav")[0]


def tone(hz, seconds, rate_hz=RATE_HZ):
    return 0.3 * np.sin(2 * np.pi * hz * np.arange(round(seconds * rate_hz)) / rate_hz)


def middle(sound):
    return sound[len(sound) // 4 : -(len(sound) // 4)]


def pitch_hz(sound, rate_hz=RATE_HZ):
    phase = np.unwrap(np.angle(middle(hilbert(sound))))
    return np.polyfit(np.arange(len(phase)), phase, 1)[0] * rate_hz / (2 * np.pi)


def drums(times_s, seconds):
    sound = np.zeros(round(seconds * RATE_HZ))
    for seed, time_s in enumerate(times_s):
        hit = noise(4000, seed) * np.exp(-np.arange(4000) / (200 + 100 * seed))
        sound[round(time_s * RATE_HZ) :][:4000] += hit
    return sound


def spectral_error_db(actual, expected, window):
    return error_db(*(np.abs(stft(x, nperseg=window)[2]) for x in (actual, expected)))


@pytest.mark.parametrize("method", METHODS)
def test_lengths_are_exact_and_a_ratio_of_one_changes_nothing(tmp_path, method):
    for length, ratio in [(1, 0.25), (1, 4), (3, 1.5), (5, 1.5), (12345, 0.77), (2001, 3.3)]:
        sound = stretch(tmp_path, noise(length), f"--ratio {ratio} --semitones 1 --method {method}")
        assert len(sound) == round(ratio * length)
    sound = noise((999, 2))
    np.testing.assert_array_equal(stretch(tmp_path, sound, f"--ratio 1 --method {method}"), sound)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("flags", ["", "--semitones -5"])
def test_there_is_no_delay(tmp_path, method, flags):
    power = (
        stretch(
            tmp_path, tone(2000, 1) * np.hanning(RATE_HZ), f"--ratio 1.6 --method {method} {flags}"
        )
        ** 2
    )
    centre_s = np.average(np.arange(len(power)), weights=power) / RATE_HZ
    assert centre_s == pytest.approx(0.8, abs=0.01 if method in ("vocoder", "sola") else 0.001)


@pytest.mark.parametrize("rate_hz", [100, 8000, 22050, 48000, 192000])
def test_any_sample_rate_works(tmp_path, rate_hz):
    hz = min(440, rate_hz / 8)
    sound = stretch(tmp_path, tone(hz, 300 / hz, rate_hz), "--ratio 1.3 --semitones 2", rate_hz)
    assert pitch_hz(sound, rate_hz) == pytest.approx(hz * 2 ** (2 / 12), rel=1e-4)
    assert middle(sound).std() == pytest.approx(0.3 / np.sqrt(2), rel=0.01)


@pytest.mark.parametrize("rate_hz", [100, 1000])
def test_a_hit_is_moved_at_the_lowest_rates(tmp_path, rate_hz):
    sound = np.zeros(3000)
    sound[1000:1040] = noise(40) * np.exp(-np.arange(40) / 8)
    slowed = stretch(tmp_path, sound, "--ratio 2", rate_hz)
    assert error_db(slowed[2000:2040], sound[1000:1040]) < -20


def test_a_tone_has_not_drifted_after_an_hour(stub):
    ten_seconds = tone(5000, 10, 16000).astype(np.float32).tobytes()
    config = {"pcm": PCM, "stretch": {"ratio": 1.3}}
    requests = [pb.TransformRequest(config=config), *[pb.TransformRequest(audio=ten_seconds)] * 360]
    wave = np.exp(-2j * np.pi * 5 / 16 * np.arange(16))
    phasors, length = [], 0
    for response in stub.Transform(
        iter([*requests, pb.TransformRequest(end=True)]), timeout=TIMEOUT_S
    ):
        for tensor in response.tensors:
            length += tensor.shape[0]
            period = np.frombuffer(tensor.data, "<f4")[-tensor.first_frame % 16 :][:16]
            if len(period) == 16 and 16000 < tensor.first_frame < 4679 * 16000:
                phasors.append(period @ wave / 8)
    assert length == 4680 * 16000
    np.testing.assert_allclose(np.abs(phasors), 0.3, rtol=1e-3)
    # Of 23 million cycles.
    assert np.ptp(np.unwrap(np.angle(phasors))) / (2 * np.pi) < 0.05


@pytest.mark.parametrize("method", METHODS)
def test_a_panned_source_stays_put_and_an_opposed_pair_cancels(tmp_path, method):
    source = tone(330, 1) + tone(1234, 1) / 2 + drums([0.3, 0.6], 1) + noise(RATE_HZ) / 100
    sound = stretch(
        tmp_path, np.outer(source, [1, -1, 0.4]), f"--ratio 1.4 --semitones 3 --method {method}"
    )
    assert error_db(-sound[:, 1], sound[:, 0]) < -80
    assert error_db(sound[:, 2], 0.4 * sound[:, 0]) < (-30 if method == "snt" else -80)


def test_two_tones_ten_hertz_apart_behave_as_smith_describes(tmp_path):
    def slowed(method):
        """The envelope's strongest rate and its depth there, and the share of the two tones."""
        sound = stretch(tmp_path, tone(395, 2) + tone(405, 2), f"--ratio 2 --method {method}")
        beats = np.abs(np.fft.rfft(middle(np.abs(hilbert(sound)) ** 2)))
        power = np.abs(np.fft.rfft(middle(sound))) ** 2
        strongest = 1 + beats[1:].argmax()
        return strongest / 2, 2 * beats[strongest] / beats[0], power[[790, 810]].sum() / power.sum()

    # Locked phases keep the envelope: as many beats a second, for twice as long.
    assert slowed("locked") == pytest.approx((10, 1, 1), abs=0.01)
    # SOLA has twice the cycles under each beat, and hardly distorts it.
    assert slowed("sola")[:2] == pytest.approx((5, 1), abs=0.15)
    # Continued phases distort the envelope, and add other frequencies.
    rate_hz, depth, share = slowed("vocoder")
    assert rate_hz != 10 or depth < 0.8
    assert share < 0.9


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("semitones", [-24, -7.3, 0.1, 12, 24])
def test_a_shift_lands_within_two_cents(tmp_path, method, semitones):
    sound = stretch(tmp_path, tone(441.7, 1), f"--semitones {semitones} --method {method}")
    assert len(sound) == RATE_HZ
    assert 12 * np.log2(pitch_hz(sound) / 441.7) == pytest.approx(semitones, abs=0.02)


@pytest.mark.parametrize("rate_hz", [8192, 44100])
@pytest.mark.parametrize(
    ("semitones", "flags", "formant_semitones"),
    [
        (3, "", 3),
        (-5, "--keep-formants", 0),
        (4, "--keep-formants", 0),
        (7, "--keep-formants", 0),
        (4, "--keep-formants --envelope cepstral", 0),
        (0, "--formant-semitones -3", -3),
        (-4, "--formant-semitones 2", 2),
    ],
)
def test_formants_follow_stay_or_move(tmp_path, rate_hz, semitones, flags, formant_semitones):
    sound = stretch(tmp_path, vowel(rate_hz), f"--semitones {semitones} {flags}", rate_hz)
    top_hz = min(3400, 3500 * 2 ** (semitones / 12) * rate_hz / 8192)
    formants_hz, share = measure_formants(
        sound, 200 * 2 ** (semitones / 12), rate_hz, rate_hz, top_hz
    )
    np.testing.assert_allclose(formants_hz, FORMANTS_HZ * 2 ** (formant_semitones / 12), rtol=0.05)
    assert share > 0.95
    assert middle(sound).std() == pytest.approx(middle(vowel(rate_hz)).std(), rel=0.1)


@pytest.mark.parametrize("method", ["hybrid", "sola", "snt"])
@pytest.mark.parametrize("ratio", [0.25, 0.7, 2, 4])
def test_no_hit_is_smeared_repeated_or_dropped(tmp_path, method, ratio):
    times_s = np.array([0.4, 0.85, 1.5, 2.0])
    sound = stretch(tmp_path, drums(times_s, 2.5), f"--ratio {ratio} --method {method}")
    assert spectral_error_db(sound, drums(ratio * times_s, ratio * 2.5), 256) < -20


def test_a_vibrato_slows_down_and_is_no_transient(tmp_path):
    def voice(ratio):
        time_s = np.arange(round(2 * RATE_HZ * ratio)) / (RATE_HZ * ratio)
        phase = 2 * np.pi * np.cumsum(240 * 2 ** (0.04 * np.sin(35 * time_s))) / RATE_HZ
        return np.sin(np.pi * time_s / 2) * sum(np.cos(k * phase) / k / 4 for k in range(1, 15))

    sound = stretch(tmp_path, voice(1), "--ratio 1.8")
    assert spectral_error_db(sound, voice(1.8), 1024) < -33


def test_a_time_map_puts_each_hit_where_it_says(tmp_path):
    np.save(tmp_path / "map.npy", [[0, 0], [0.5, 1], [1.5, 1.5]])
    expected = drums([0.6, 1.25, 2.4], 3)
    for points in ("0.5:1,1.5:1.5", tmp_path / "map.npy"):
        sound = stretch(tmp_path, drums([0.3, 1, 1.8], 2), f"--time-map {points} --ratio 3")
        assert spectral_error_db(sound, expected, 256) < -25


@pytest.mark.parametrize("feature", ["stft", "bands", "peaks", "sines", "sn", "snt"])
def test_a_stored_model_is_stretched_and_transposed(tmp_path, feature):
    soundfile.write(tmp_path / "in.wav", tone(500, 1), RATE_HZ, "FLOAT")
    extract(tmp_path / "in.wav", feature)
    model = tmp_path / f"features/in.wav.{feature}.npz"
    for flags in ("", "--stretch-method sola"):
        spectrail(
            "synth", model, tmp_path / "out.wav", *f"--ratio 1.5 --semitones -3 {flags}".split()
        )
        sound = soundfile.read(tmp_path / "out.wav")[0]
        assert len(sound) == 1.5 * RATE_HZ
        assert 1200 * np.log2(pitch_hz(sound) / 500) == pytest.approx(-300, abs=2)
        assert middle(sound).std() == pytest.approx(0.3 / np.sqrt(2), rel=0.02)


def test_a_models_noise_is_stretched_and_its_transients_moved(tmp_path):
    hiss = noise(RATE_HZ, 9) / 20 * np.hanning(RATE_HZ)
    soundfile.write(tmp_path / "in.wav", np.r_[drums([0.3, 0.7], 1), hiss], RATE_HZ, "FLOAT")
    extract(tmp_path / "in.wav", "snt", "--keep-residual")
    for parts in ("sines,noise,transients", "sines,transients,residual"):
        model = tmp_path / "features/in.wav.snt.npz"
        spectrail("synth", model, tmp_path / "out.wav", "--ratio", 2, "--parts", parts)
        hits, rest = soundfile.read(tmp_path / "out.wav")[0].reshape(2, -1)
        assert spectral_error_db(hits, drums([0.6, 1.4], 2), 256) < -25
        levels = [x.reshape(5, -1).std(axis=1)[1:4] for x in (rest, hiss)]
        np.testing.assert_allclose(*levels, rtol=0.12)


def test_any_chunking_gives_the_same_bits(stub):
    sound = (noise(40000) / 50 + drums([0.2, 0.3], 1)[:40000]).astype(np.float32).tobytes()
    config = {"pcm": PCM, "stretch": {"ratio": 0.9, "semitones": 2, "formant_semitones": 0}}
    whole = stub.TransformClip(
        pb.TransformClipRequest(config=config, audio=sound), timeout=TIMEOUT_S
    )
    pieces = [pb.TransformRequest(audio=sound[i : i + 777]) for i in range(0, len(sound), 777)]
    requests = [pb.TransformRequest(config=config), *pieces, pb.TransformRequest(end=True)]
    streamed = arrays(stub.Transform(iter(requests), timeout=TIMEOUT_S))["waveform"]
    assert streamed.tobytes() == whole.tensors[0].data
    assert whole.summary.sample_count == len(streamed) == 36000


def test_a_folder_is_stretched_file_by_file(tmp_path, address):
    (tmp_path / "in/deep").mkdir(parents=True)
    for name in ("a.wav", "deep/b.flac", "deep/c.ogg"):
        soundfile.write(tmp_path / "in" / name, noise((4000, 2)) / 2, 16000)
    (tmp_path / "in/bad.wav").write_text("not audio")
    words = ["stretch", tmp_path / "in", tmp_path / "out", "--ratio", 1.25, "--server", address]
    result = spectrail(*words, status=1)
    assert "3 done, 1 failed" in result.stdout
    assert "bad.wav" in result.stderr
    written = sorted(path for path in (tmp_path / "out").rglob("*") if path.is_file())
    assert [path.name for path in written] == ["a.wav", "b.flac", "c.ogg.wav"]
    assert {soundfile.read(path)[0].shape for path in written} == {(5000, 2)}
    spectrail("stretch", tmp_path / "in/a.wav", tmp_path / "alone.wav", "--ratio", 1.25)
    assert (tmp_path / "alone.wav").read_bytes() == written[0].read_bytes()
    assert b"PEAK" not in written[0].read_bytes()  # which would hold the time of writing

    for inside in ("in", "in/", "in/deep/../more"):
        assert (
            "outside"
            in spectrail("stretch", tmp_path / "in", f"{tmp_path}/{inside}", status=2).stderr
        )


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--ratio 5", "from 0.25 to 4"),
        ("--ratio nan", "from 0.25 to 4"),
        ("--semitones -25", "from -24 to 24"),
        ("--time-map 1:1,0.5:2", "must rise"),
        ("--time-map 1", "is not IN:OUT"),
        ("--method magic", "--method"),
        ("--keep-formants --formant-semitones 1", "excludes"),
    ],
)
def test_wrong_flags_name_their_cause(tmp_path, flags, cause):
    result = spectrail(
        "stretch", tmp_path / "in.wav", tmp_path / "out.wav", *flags.split(), status=2
    )
    assert cause in result.stderr
    assert not list(tmp_path.iterdir())
