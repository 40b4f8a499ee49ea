"""Pictures are read back, and what they show must lie where their axes say."""

import numpy as np
import pytest
import soundfile
from PIL import Image
from scipy.signal import lfilter, resample

from tests.support.datasets import write
from tests.support.program import noise, spectrail
from tests.support.vowel import FORMANTS_HZ, buzz, tract

RATE_HZ = 16000
INK, BLUE, PEAK, F0, TRACK = (
    (33, 33, 41),
    (26, 102, 191),
    (217, 38, 77),
    (0, 217, 77),
    (0, 166, 255),
)
FORMANT = (0, 230, 230)


def tone(hz, seconds=2, amplitude=0.1):
    return amplitude * np.sin(2 * np.pi * hz * np.arange(int(seconds * RATE_HZ)) / RATE_HZ)


def blip(hz, at_s, seconds):
    sound = tone(hz, seconds)
    return sound * np.exp(-(((np.arange(len(sound)) / RATE_HZ - at_s) / 0.03) ** 2))


def lightness(pixels):
    """CIE's L*."""
    encoded = pixels / 255
    linear = np.where(encoded < 0.04045, encoded / 12.92, ((encoded + 0.055) / 1.055) ** 2.4)
    luminance = linear @ [0.2126, 0.7152, 0.0722]
    return np.where(luminance > 0.008856, 116 * np.cbrt(luminance) - 16, 903.3 * luminance)


class Picture:
    """`chart` is what lies within the lowest pair of axes."""

    def __init__(self, folder, flags, sound=None):
        inputs = [] if sound is None else [write(folder / "in.wav", sound)]
        spectrail("plot", *inputs, "-o", folder / "out.png", *flags.split())
        self.pixels = np.asarray(Image.open(folder / "out.png")).astype(int)
        is_ink = (self.pixels == INK).all(axis=2)
        bottom = np.flatnonzero(is_ink.mean(axis=1) > 0.7)[-1]
        left = np.argmax(is_ink[bottom - 100 : bottom].all(axis=0)) + 1
        right = left + np.argmin(is_ink[bottom, left:])
        top = bottom - np.argmin(is_ink[bottom - 1 :: -1, left - 1])
        self.chart = self.pixels[top:bottom, left:right]
        self.scale = self.pixels[top:bottom, right + 20]

    def centre_of(self, is_chosen):
        """As shares of the axes."""
        rows, columns = np.nonzero(is_chosen)
        assert len(rows)
        height, width, _ = self.chart.shape
        return (columns.mean() + 0.5) / width, 1 - (rows.mean() + 0.5) / height

    def brightest(self):
        return self.centre_of(lightness(self.chart) >= lightness(self.chart).max() - 3)

    def where(self, colour, tolerance=12):
        return np.abs(self.chart - colour).max(axis=2) <= tolerance


def erb(hz):
    return np.log1p(0.00437 * hz)


def mel(hz):
    return np.log1p(hz / 700)


@pytest.mark.parametrize(
    ("flags", "seconds", "place"),
    [
        ("", 2, (0.3, 3000 / 8000)),
        ("--preset kaldi --size 640x1000", 2, (0.3, 3000 / 8000)),
        ("--padding none --n-fft 2048", 2, (0.3, 3000 / 8000)),
        ("--f-min 2000 --f-max 6000 --power 1", 2, (0.3, 0.25)),
        ("--log-frequency --f-min 80", 2, (0.3, np.log(3000 / 80) / np.log(100))),
        ("--view mel --mel-scale htk", 2, (0.3, mel(3000) / mel(8000))),
        ("--view multires --f-min 80", 2, (0.3, np.log(3000 / 80) / np.log(100))),
        ("--view gammatone --power 1", 2, (0.3, erb(3000) / erb(8000))),
        ("--view cqt --cqt-f-min 750 --n-bins 36", 2, (0.3, 24.5 / 36)),
        ("--start 11.5 --end 12.5", 40, (0.5, 3000 / 8000)),
        ("--start 10 --end 99", 40, (2 / 30, 3000 / 8000)),
        ("", 100, (0.3, 3000 / 8000)),
    ],
)
def test_a_blip_is_drawn_at_its_time_and_frequency(tmp_path, flags, seconds, place):
    sizes = "" if "--n-fft" in flags or "--preset" in flags else "--n-fft 512"
    picture = Picture(tmp_path, f"{flags} {sizes} --hop 32", blip(3000, 0.3 * seconds, seconds))
    assert picture.brightest() == pytest.approx(place, abs=0.004)


@pytest.mark.parametrize(
    ("view", "share"), [("chroma", 9.5 / 12), ("loudness", erb(880) / erb(8000))]
)
def test_a_note_is_drawn_at_its_pitch_class_and_in_its_critical_band(tmp_path, view, share):
    picture = Picture(tmp_path, f"--view {view}", tone(880))
    assert picture.brightest()[1] == pytest.approx(share, abs=0.015)


def test_voices_and_formants_are_dots_at_their_frequencies(tmp_path):
    picture = Picture(tmp_path, "--overlay multi-f0 --f-max 1000", tone(310) + tone(740))
    shares = 1 - (np.nonzero(picture.where(F0, 40))[0] + 0.5) / len(picture.chart)
    assert np.percentile(shares, [20, 80]) == pytest.approx([0.31, 0.74], abs=0.005)
    flags = "--overlay formants --formant-count 3 --formant-ceiling 4000 --f-max 4000"
    speech = lfilter([1], np.convolve(tract(), [1, -0.95]), buzz(100))
    picture = Picture(tmp_path, flags, resample(speech / speech.max() / 2, RATE_HZ))
    shares = 1 - (np.nonzero(picture.where(FORMANT, 40))[0] + 0.5) / len(picture.chart)
    assert np.percentile(4000 * shares, [17, 50, 83]) == pytest.approx(FORMANTS_HZ, rel=0.06)


def test_the_colours_rise_evenly_in_lightness_and_stand_for_decibels(tmp_path):
    picture = Picture(tmp_path, "--range-db 60", tone(1000) + tone(6000, amplitude=0.01))
    assert picture.pixels.shape == (600, 1200, 3)
    scale = lightness(picture.scale[::-1])
    assert np.abs(scale - np.linspace(scale[0], scale[-1], len(scale))).max() < 5
    assert np.diff(scale[::8]).min() > 0
    assert scale[-1] - scale[0] > 85
    weaker = lightness(picture.chart[: len(scale) // 2, 500]).max()
    assert np.interp(weaker, scale, np.linspace(-60, 0, len(scale))) == pytest.approx(-20, abs=0.5)


def test_the_overlays_lie_on_what_they_mark(tmp_path):
    sound = tone(400, 4) + tone(600, 4) + tone(800, 4) + 0.001 * noise(4 * RATE_HZ)
    sound[3 * RATE_HZ : 3 * RATE_HZ + 30] += 3 * noise(30)
    flags = "--overlay tracks,f0,transients --f-max 1000 --start 2.5 --end 3.75 --range-db 20"
    picture = Picture(tmp_path, flags, sound)
    assert picture.centre_of(picture.where(F0))[1] == pytest.approx(0.2, abs=0.004)
    shares = 1 - (np.flatnonzero(picture.where(TRACK, 70).mean(axis=1) > 0.7) + 0.5) / len(
        picture.chart
    )
    assert set(np.round(shares, 2)) == {0.4, 0.6, 0.8}
    is_rule = (picture.chart[:50] > 150).all(axis=2)
    assert picture.centre_of(is_rule)[0] == pytest.approx(0.4, abs=0.03)


@pytest.mark.parametrize(
    "window", ["hann --win-length 128", "blackman --n-fft 4096 --win-length 99"]
)
def test_a_frames_peak_has_its_frequency_and_level(tmp_path, window):
    sound = np.r_[tone(500, 5), tone(2000, 1)]
    picture = Picture(tmp_path, f"--at 5.5 --max-partials 1 --range-db 50 --window {window}", sound)
    assert picture.centre_of(picture.where(PEAK)) == pytest.approx((0.25, 0.8), abs=0.003)
    summit = np.argmax(picture.where(INK, 90).any(axis=1)) / len(picture.chart)
    assert summit == pytest.approx(0.2, abs=0.015)


@pytest.mark.parametrize(
    "flags", ["", "--band-mode critical --bands octave", "--complex --bands octave"]
)
def test_a_banks_sum_is_flat(tmp_path, flags):
    picture = Picture(tmp_path, f"--view bands --range-db 40 --linear-frequency {flags}")
    is_sum = picture.where(INK, 30)
    assert is_sum.any(axis=0).mean() > 0.9
    assert np.ptp(np.nonzero(is_sum)[0]) < 5
    assert picture.centre_of(is_sum)[1] == pytest.approx(0.75, abs=0.004)


def test_a_banks_sum_follows_its_gains(tmp_path):
    flags = "--view bands --band-edges 11025 --gains 0,-20 --range-db 40 --linear-frequency"
    picture = Picture(tmp_path, flags)
    is_sum = picture.where(INK, 30) & (np.arange(picture.chart.shape[1]) > 700)
    assert picture.centre_of(is_sum)[1] == pytest.approx(0.25, abs=0.004)


@pytest.mark.parametrize(("hop", "least_over_most"), [(256, 1), (384, 2 * np.sin(np.pi / 8) ** 2)])
def test_a_windows_copies_add_up(tmp_path, hop, least_over_most):
    picture = Picture(tmp_path, f"--view window --n-fft 512 --hop {hop}")
    height, width, _ = picture.chart.shape
    rows = np.nonzero(picture.where(BLUE, 60)[:, width // 3 : -width // 3])[0]
    levels = 1.1 * (1 - (rows + 0.5) / height)
    assert (levels.min(), levels.max()) == pytest.approx((least_over_most, 1), abs=0.015)


@pytest.mark.parametrize("sound", [np.zeros(9000), np.ones(1), 1e9 * noise(500)])
@pytest.mark.parametrize("flags", ["--overlay tracks,f0,transients", "--view mel", "--at 0"])
def test_any_sound_can_be_drawn(tmp_path, sound, flags):
    assert Picture(tmp_path, f"{flags} --title é語\udcff{{}}", sound).chart.size > 1e6


def test_a_server_and_a_pipe_give_the_same_picture(tmp_path, address):
    expected = Picture(tmp_path, "--title t --overlay f0", tone(440)).pixels
    with (tmp_path / "in.wav").open("rb") as pipe:
        words = ["--title", "t", "--overlay", "f0", "--server", address]
        spectrail("plot", "-", "-o", tmp_path / "b.png", *words, stdin=pipe)
    np.testing.assert_array_equal(Image.open(tmp_path / "b.png"), expected)


@pytest.mark.parametrize(
    ("words", "status", "cause"),
    [
        ("", 2, "needs an audio file"),
        ("a.wav --view window", 2, "takes no audio file"),
        ("a.wav --view frame", 2, "--at"),
        ("a.wav --at 1 --overlay f0", 2, "for a spectrogram"),
        ("a.wav --overlay pitch", 2, '"pitch" is not'),
        ("a.wav --start nan", 2, "--start"),
        ("a.wav --start 2 --end 1", 2, "--end must come after"),
        ("a.wav --size 10x10", 2, "from 300"),
        ("a.wav --hop 0", 2, "hop"),
        ("--view bands --bands tenth", 2, "unknown band layout"),
        ("a.wav --at 2", 1, "ends at 1.000 s"),
        ("a.wav --start 50", 1, "the sound ends"),
        ("a.wav --f-min 9000", 1, "from 9000 Hz up to 8000 Hz"),
        ("absent.wav", 1, "absent.wav: cannot open"),
    ],
)
def test_a_fault_is_named_and_leaves_the_old_picture(tmp_path, words, status, cause):
    soundfile.write(tmp_path / "a.wav", tone(440, 1), RATE_HZ)
    (tmp_path / "out.png").write_text("old")
    result = spectrail("plot", *words.split(), "-o", "out.png", status=status, cwd=tmp_path)
    assert cause in result.stderr
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.wav", "out.png"]
    assert (tmp_path / "out.png").read_text() == "old"
