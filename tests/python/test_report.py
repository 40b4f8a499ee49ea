"""What a job learns of its inputs, `spectrail report`, and --dry-run."""

import numpy as np
import pytest
import soundfile
from PIL import Image
from scipy import signal

import spectrail as package
from tests.support.codecs import encoded
from tests.support.datasets import index_of, visible, write, write_lines
from tests.support.program import needs_extension, noise, serving, spectrail


def profiles(folder, *flags):
    spectrail(
        "extract", folder / "in", "-o", folder / "out", "--features", "mel", "--restart", *flags
    )
    return {row["name"]: row for row in index_of(folder / "out")}


def low_passed(cutoff_hz, rate_hz):
    taps = signal.firwin(1001, cutoff_hz, window=("kaiser", 12), fs=rate_hz)
    return signal.fftconvolve(noise(3 * rate_hz), taps, "valid")


@pytest.mark.parametrize("seed", range(3))
def test_the_figures_are_those_of_their_definitions(tmp_path, seed):
    rng = np.random.default_rng(seed)
    samples = np.clip(3 * noise((int(rng.integers(20_000, 200_000)), seed + 1), seed), -1, 1.25)
    samples[5000:15000] /= 2000
    write(tmp_path / "in/a.wav", samples, 22050)
    row = profiles(tmp_path, "--sample-rate", 8000)["a.wav"]
    blocks = np.split(np.abs(samples), range(512, len(samples), 512))
    assert (row["codec"], row["source_sample_rate_hz"], row["source_channel_count"]) == (
        "pcm_f32",
        22050,
        seed + 1,
    )
    assert row["peak"] == 1.25
    assert row["clipped_share"] == pytest.approx(np.mean(np.abs(samples) >= 0.999))
    assert row["silent_share"] == pytest.approx(
        sum(b.size for b in blocks if b.max() < 0.001) / samples.size
    )
    with serving() as address:
        assert profiles(tmp_path, "--sample-rate", 8000, "--server", address)["a.wav"] == row


@pytest.mark.parametrize(("cutoff_hz", "rate_hz"), [(4000, 16000), (8000, 48000), (16000, 44100)])
@pytest.mark.parametrize("gain", [1, 0.03])
def test_the_bandwidth(tmp_path, cutoff_hz, rate_hz, gain):
    write(tmp_path / "in/narrow.flac", gain * low_passed(cutoff_hz, rate_hz), rate_hz)
    write(tmp_path / "in/full.flac", gain * noise(rate_hz), rate_hz)
    rows = profiles(tmp_path)
    assert rows["narrow.flac"]["bandwidth_hz"] == pytest.approx(cutoff_hz, abs=4.5 * rate_hz / 256)
    assert rows["full.flac"]["bandwidth_hz"] == rate_hz / 2


def test_the_codecs_names(tmp_path):
    names = {"flac": "flac", "mp3": "mp3", "aac": "aac", "opus-speech": "opus", "opus-webm": "opus"}
    names |= {"vorbis": "vorbis", "wav": "pcm_s16", "pcm-mov": "pcm_s24"}
    (tmp_path / "in").mkdir()
    for kind in names:
        (tmp_path / f"in/{kind}.wav").write_bytes(encoded(kind, 0.2))
    assert {name[:-4]: row["codec"] for name, row in profiles(tmp_path).items()} == names


@needs_extension
def test_the_report(tmp_path):
    plain = np.int16(noise(32000) * 32768)
    nearly = plain.copy()
    nearly[777] += 1
    sounds = {"a.wav": plain, "copy.flac": plain, "nearly.wav": nearly, "inverted.wav": -plain}
    sounds |= {"hush.wav": np.zeros(16000), "loud.wav": np.clip(3 * noise(16000), -1, 1)}
    sounds["phone.wav"] = low_passed(3800, 16000)[:32000]
    (tmp_path / "in").mkdir()
    for name, samples in sounds.items():
        soundfile.write(tmp_path / "in" / name, samples, 16000)
    (tmp_path / "in/pa\x1bge.mp3").write_text("<html>")
    for shard in ("0/2", "1/2"):
        package.extract(tmp_path / "in", tmp_path / "out", "mel", shard=shard, backend="cpu")
    text = " ".join(
        spectrail("report", tmp_path / "out", "--picture", tmp_path / "x.png").stdout.split()
    )
    for part in (
        "7 done, 1 failed: 0.00 h (12.0 s)",
        "1 failed like pa\\x1bge.mp3: not audio",
        "6 pcm_s16, 16000 Hz, 1 channel(s)",
        "1 silent hush.wav: 100% silence",
        "1 clipped loud.wav: 33.",
        "1 upsampled, or narrow in band phone.wav",
        "1 exact duplicates",
    ):
        assert part in text
    assert "a.wav: the same as copy.flac" in text or "copy.flac: the same as a.wav" in text
    red, _, blue = np.moveaxis(np.array(Image.open(tmp_path / "x.png").convert("RGB"), int), 2, 0)
    assert all((quarter > 80).sum() > 1000 for quarter in np.split(blue - red, 4))
    assert "no index.jsonl" in spectrail("report", tmp_path / "in", status=1).stderr


@needs_extension
def test_a_dry_run_shows_the_first_rows_and_changes_nothing(tmp_path):
    write(tmp_path / "a.wav", noise(64000))
    rows = [f"a.wav,{start},{start + 4000},say {start}" for start in range(0, 60000, 4000)]
    manifest = write_lines(tmp_path / "m.csv", "wav,start,stop,text", *rows)
    words = ["extract", manifest, "-o", tmp_path / "out", "--features", "mel"]
    text = spectrail(*words, "--dry-run").stdout
    assert not (tmp_path / "out").exists()
    for part in (
        "from sample 4000 for 4000 samples",
        "pcm_f32, 16000 Hz",
        '"text":"say 4000"',
        "15 would be done",
    ):
        assert part in text
    assert text.count("from:") == 10

    spectrail(*words)
    write_lines(manifest, "wav,start,stop,text", *rows[2:], "gone.wav,0,9000,x")
    before = visible(tmp_path / "out"), (tmp_path / "out/.spectrail/job/journal").read_bytes()
    text = spectrail(*words, "--dry-run", "--prune", status=1).stdout
    assert "0 would be done, 1 would fail, 13 are done already" in text
    assert "2 result(s) are left over, and would be deleted" in text
    assert "other parameters" in spectrail(*words, "--dry-run", "--n-mels", 9, status=2).stderr
    found = package.extract(manifest, tmp_path / "out", "mel", dry_run=True, restart=True)
    assert (found.done, found.failed, found.done_before) == (13, 1, 0)
    assert before == (
        visible(tmp_path / "out"),
        (tmp_path / "out/.spectrail/job/journal").read_bytes(),
    )
