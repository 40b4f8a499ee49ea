"""f0 beside the network's definition in numpy, and on sounds whose pitch is known."""

from pathlib import Path

import numpy as np
import pytest
import soundfile

from scripts.pitch_network import inputs, sounds
from tests.support.program import extract

WEIGHTS = Path(__file__).parents[2] / "kernels/ops/pitch/network_weights.inc"


def track(folder, sound, flags="--hop 160", rate_hz=16000):
    soundfile.write(folder / "in.wav", sound, rate_hz, "FLOAT")
    return extract(folder / "in.wav", "f0", flags)["f0"][:, 0]


def agree(found_hz, true_hz):
    return np.abs(np.log2((found_hz + 1e-9) / (true_hz + 1e-9))) < 1 / 24


def naive_odds(sound, hop):
    weights = np.array(WEIGHTS.read_text().split("\n", 1)[1].split(",")[:-1], float)

    def layer(values, units=32):
        nonlocal weights
        own, weights = np.split(weights, [(values.shape[-1] + 1) * units])
        return values @ own[:-units].reshape(-1, units) + own[-units:]

    found_hz, salience = inputs.find_candidates(sound, hop, 50, 1000)
    context = layer(np.maximum(0, layer(inputs.frame_inputs(sound, hop, salience))))
    joined = context[:, None] + layer(inputs.candidate_inputs(hop, found_hz, salience))
    odds = layer(np.maximum(0, layer(np.maximum(0, joined))), 1)[..., 0]
    assert weights.size == 0
    return found_hz, np.where(found_hz > 0, odds, -np.inf)


def naive_track(sound, hop):
    """Each frame takes the state of the best path that ends 0.1 s later."""
    lag = 1600 // hop
    states_hz, odds = (np.pad(each, ((0, lag), (0, 1))) for each in naive_odds(sound, hop))
    odds[-lag:, :-1] = -np.inf
    octaves, is_voiced = np.log2(states_hz + 1), np.arange(8) < 7
    scores, paths, decided = np.zeros(8), np.zeros((8, 0), int), []
    for now in range(len(odds)):
        jumps = 12 * np.abs(octaves[now, :, None] - octaves[now - 1])
        options = scores - np.where(is_voiced[:, None] == is_voiced, jumps, 4)
        scores = options.max(1) + odds[now] * hop / 160
        paths = np.column_stack([paths[options.argmax(1)], np.arange(8)])
        if now >= lag:
            decided.append(states_hz[now - lag, paths[scores.argmax(), now - lag]])
    return np.where(decided, np.clip(decided, 50, 1000), 0)


@pytest.fixture(scope="module")
def recordings():
    rng = np.random.default_rng(1000)  # no seed of the training
    talkers = sounds.make_talkers(rng, 4)
    return [sounds.recording(rng, talkers) for _ in range(12)]


@pytest.mark.parametrize("hop", [160, 400])
def test_f0_is_the_naive_networks(tmp_path, recordings, hop):
    same = [agree(track(tmp_path, x, f"--hop {hop}"), naive_track(x, hop)) for x, _ in recordings]
    assert np.concatenate(same).mean() > 0.998


def test_multi_f0_keeps_its_own_range_beside_other_features(tmp_path):
    phases = 2 * np.pi * 1500 * np.arange(16000) / 16000
    soundfile.write(
        tone := tmp_path / "a.wav", sum(np.sin(k * phases) / 4 / k for k in (1, 2, 3)), 16000
    )
    voices = extract(tone, "multi-f0,rms", "--f0-min 1200")["multi-f0"]
    assert np.median(voices[:, 0]) == pytest.approx(1500, rel=0.01)


def test_f0_is_right_in_noise_hum_babble_and_rooms(tmp_path, recordings):
    right = [
        agree(track(tmp_path, x)[: f0_hz[::2].size], f0_hz[::2])[f0_hz[::2] < 1000]
        for x, f0_hz in recordings
    ]
    assert np.concatenate(right).mean() > 0.88


@pytest.mark.parametrize("mains_hz", [50, 60])
def test_hum_is_unvoiced_even_before_the_voice(tmp_path, mains_hz):
    time_s = np.arange(48000) / 16000
    phase = 2 * np.pi * (170 * time_s + 5 * time_s**2)
    voice = (np.abs(time_s - 1.5) < 0.5) * sum(np.sin(k * phase) / k for k in range(1, 20))
    hum = sum(np.sin(2 * np.pi * mains_hz * k * time_s + k * k) / k for k in range(1, 9))
    found_hz = track(tmp_path, 0.3 * voice + 0.02 * hum)
    assert not found_hz[:95].any()
    assert not found_hz[205:].any()
    assert agree(found_hz, 170 + np.arange(301) / 10)[105:195].all()


@pytest.mark.parametrize("method", ["salience", "histogram"])
@pytest.mark.parametrize(
    ("rate_hz", "hop"), [(8000, 17), (16000, 160), (22050, 512), (96000, 9600)]
)
@pytest.mark.parametrize("harmonics", [1, 8])
def test_a_steady_tone_has_its_pitch_at_any_rate_hop_and_level(
    tmp_path, method, rate_hz, hop, harmonics
):
    time_s = np.arange(rate_hz) / rate_hz
    for index, hz in enumerate([32.7, 55, 65.4, 100, 120, 220, 440, 1000, 1760, 3136]):
        numbers = [k for k in range(1, harmonics + 1) if k * hz < rate_hz / 2]
        tone = 0.3 ** (1 + index % 5) * sum(
            np.sin(2 * np.pi * k * hz * time_s) / k for k in numbers
        )
        flags = f"--hop {hop} --f0-method {method} --f0-min {min(50, 0.9 * hz)}"
        found_hz = track(tmp_path, tone, f"{flags} --f0-max {max(1000, 1.1 * hz)}", rate_hz)
        assert agree(found_hz, hz)[found_hz.size // 4 : -found_hz.size // 4].all(), hz


def test_a_higher_threshold_leaves_fewer_frames_voiced(tmp_path, recordings):
    sound = np.concatenate([x for x, _ in recordings[:4]])
    counts = [
        np.count_nonzero(track(tmp_path, sound, f"--hop 160 --voicing-threshold {threshold}"))
        for threshold in (0, 0.2, 0.33, 0.6, 1)
    ]
    assert np.all(np.diff(counts) < 0)
    assert counts[-1] == 0
