"""The output formats, read by their own libraries; the index; statistics; shards."""

import io
import subprocess

import kaldiio
import numpy as np
import pytest
import soundfile
import webdataset

from tests.support.datasets import (
    FORMATS,
    assert_equal_arrays,
    index_of,
    stored,
    visible,
    waveforms,
    write,
    write_clips,
)
from tests.support.program import extract, noise, spectrail, started

FLAGS = ["--preset", "kaldi", "--features", "logmel,waveform"]


@pytest.fixture
def clips(tmp_path):
    clips = write_clips(tmp_path / "in", 10)
    odd = {"__a b.c%__/" + "é" * 90 + ".x y.wav": noise(700), "short.wav": noise(10)}
    odd["long.wav"] = noise(100_000)  # its temporary file is in several pieces
    for name, samples in odd.items():
        write(tmp_path / "in" / name, samples)
    return clips | odd


def job(tmp_path, out, *flags, **options):
    spectrail("extract", tmp_path / "in", "-o", tmp_path / out, *flags, **options)
    return tmp_path / out


def test_webdataset_reads_the_shards(tmp_path, clips):
    flags = ["--preset", "whisper", "--features", "logmel,stft"]
    tree = job(tmp_path, "tree", *flags)
    out = job(tmp_path, "out", *flags, "--format", "webdataset", "--pack-inputs", 5)
    shards = str(out / "features-{000000..000002}.tar")
    samples = list(webdataset.WebDataset(shards, shardshuffle=False).decode())
    assert sorted(sample["json"]["name"] for sample in samples) == sorted(clips)
    for sample in samples:
        name = sample["json"]["name"]
        np.testing.assert_array_equal(sample["logmel.npy"], np.load(f"{tree}/{name}.logmel.npy"))
        assert_equal_arrays(sample["stft.npz"], dict(np.load(f"{tree}/{name}.stft.npz")))
    listing = subprocess.run(["tar", "tf", out / "features-000002.tar"], capture_output=True)
    assert (listing.returncode, listing.stderr, len(listing.stdout.splitlines())) == (0, b"", 9)


def test_kaldiio_reads_the_scripts(tmp_path, clips):
    expected = stored(job(tmp_path, "tree", *FLAGS), "logmel")
    assert expected["short.wav"].shape == (0, 23)
    expected["short.wav"] = np.zeros((0, 0))
    out = job(tmp_path, "out", *FLAGS, "--format", "kaldi", "--pack-inputs", 5)
    names = {row["key"]: row["name"] for row in index_of(out)}
    for feature, arrays in (("logmel", expected), ("waveform", clips)):
        script = kaldiio.load_scp(str(out / f"{feature}.scp"))
        assert list(script) == sorted(script, key=str.encode)
        assert_equal_arrays({names[key]: array for key, array in script.items()}, arrays)
    # Kaldi's bytes, as another writer gives them.
    first = io.BytesIO()
    key = next(key for key, name in names.items() if name == "0/0000.wav")
    kaldiio.save_ark(first, {key: expected["0/0000.wav"]})
    assert (out / "features-000000.logmel.ark").read_bytes().startswith(first.getvalue())


@pytest.mark.parametrize("form", FORMATS[1:])
def test_packs_end_at_their_size_and_do_not_depend_on_the_threads(tmp_path, form):
    clips = write_clips(tmp_path / "in", 12, longest=200_000)
    flags = ["--features", "waveform", "--format", form, "--pack-size", 1]
    one = job(tmp_path, "one", *flags, "--jobs", 1)
    assert visible(one) == visible(job(tmp_path, "many", *flags, "--jobs", 12))
    assert_equal_arrays(stored(one), clips)
    *full, _ = (path.stat().st_size for path in sorted(one.glob("features-*")))
    assert len(full) > 1
    assert all(2**20 <= size < 2**20 + 810_000 for size in full)


def test_the_index_tells_of_each_input(tmp_path):
    good = write(tmp_path / "in/good.flac", noise(44100), 44100)
    cut = write(tmp_path / "in/cut.wav", noise(32000))
    cut.write_bytes(cut.read_bytes()[:-64000])
    for name in ("page1.mp3", "page2.mp3"):
        (tmp_path / "in" / name).write_text("<html>")
    words = ["--preset", "whisper", "--features", "logmel,sines", "--max-partials", 5]
    result = spectrail("extract", tmp_path / "in", "-o", tmp_path / "out", *words, status=1)
    rows = {row["name"]: row for row in index_of(tmp_path / "out")}
    measured = {name: rows["good.flac"].pop(name) for name in ("peak", "fingerprint")}
    assert (round(measured["peak"], 2), len(measured["fingerprint"])) == (0.5, 16)
    assert rows["good.flac"] == {
        "codec": "flac",
        "source_sample_rate_hz": 44100,
        "source_channel_count": 1,
        "clipped_share": 0,
        "silent_share": 0,
        "bandwidth_hz": 22050,
        "name": "good.flac",
        "source": str(good),
        "status": "done",
        "error": None,
        "warnings": [],
        "duration_s": 1.0,
        "sample_rate_hz": 16000,
        "files": {"logmel": "good.flac.logmel.npy", "sines": "good.flac.sines.npz"},
        "shapes": {"logmel": [100, 80]}
        | {f"sines.{name}": [101, 5] for name in ("track", "frequency", "amplitude", "phase")},
    }
    assert "cut short" in rows["cut.wav"]["warnings"][0]
    assert (rows["page1.mp3"]["status"], rows["page1.mp3"]["shapes"]) == ("failed", {})
    assert rows["page1.mp3"]["error"].startswith("not audio")
    closing, cause = result.stdout.splitlines()
    assert closing.startswith("2 done, 2 failed, 1 with warnings")
    assert cause.strip().startswith("2 failed like ")


def test_float16_rounds_as_numpy_does(tmp_path):
    halves = np.arange(0x7C00, dtype=np.uint16).view(np.float16).astype(np.float32)
    ties = (halves[1:] + halves[:-1]) / 2
    values = np.concatenate([halves, ties, np.nextafter(ties, 0), np.nextafter(ties, 1e9)])
    values = np.concatenate([values, -values, [65519.99, 1e-30]], dtype=np.float32)
    got = extract(write(tmp_path / "all.wav", values), "waveform,stft", "--float16")
    assert got["waveform"].tobytes() == values.astype(np.float16).tobytes()
    assert got["stft"].dtype == np.complex64

    loud = write(tmp_path / "loud.wav", np.float32([0, 65520]))
    result = waveforms(tmp_path / "out", loud, "--float16", status=1)[1]
    assert "waveform reaches 65520, and float16 ends at 65504" in result.stderr


def test_synth_takes_float16(tmp_path):
    half = extract(write(tmp_path / "a.wav", noise(4000)), "logmel", "--float16 --n-mels 40")
    sounds = []
    for dtype in (np.float16, np.float32):
        np.save(tmp_path / "a.logmel.npy", half["logmel"].astype(dtype))
        spectrail("synth", tmp_path / "a.logmel.npy", tmp_path / "b.wav", "--sample-rate", 16000)
        sounds.append(soundfile.read(tmp_path / "b.wav")[0])
    assert sounds[0].any()
    np.testing.assert_array_equal(*sounds)


def assert_statistics_are_numpys(out):
    statistics = np.load(out / "statistics.npz")
    for feature, width in (("logmel", 23), ("waveform", 1)):
        arrays = stored(out, feature).values()
        rows = np.concatenate([array.reshape(-1, width) for array in arrays], dtype=np.float64)
        assert statistics[f"{feature}.count"] == len(rows)
        np.testing.assert_allclose(statistics[f"{feature}.mean"], rows.mean(0), rtol=1e-10)
        np.testing.assert_allclose(statistics[f"{feature}.variance"], rows.var(0), rtol=1e-10)


@pytest.mark.parametrize("form", [*FORMATS, "webdataset --float16"])
def test_statistics_follow_the_results(tmp_path, clips, form):
    flags = [*FLAGS, "--format", *form.split()]
    write(tmp_path / "in/long.wav", noise(500_000) + 0.3)
    job(tmp_path, "out", *flags)
    assert_statistics_are_numpys(out := job(tmp_path, "out", *flags, "--statistics"))
    write(tmp_path / "in/short.wav", noise(3000))
    assert not (job(tmp_path, "out", *flags) / "statistics.npz").exists()
    job(tmp_path, "out", *flags, "--statistics")
    assert_statistics_are_numpys(out)


@pytest.mark.parametrize("form", FORMATS)
def test_shards_run_at_once_and_make_the_whole(tmp_path, form):
    clips = write_clips(tmp_path / "in", 60)
    words = ["extract", tmp_path / "in", "-o", tmp_path / "out", *FLAGS, "--format", form]
    words += ["--statistics", "--shard"]
    with started(*words, "0/3") as a, started(*words, "1/3") as b, started(*words, "2/3") as c:
        counts = [int(run.communicate(timeout=60)[0].split()[0]) for run in (a, b, c)]
    assert sum(counts) == len(index_of(tmp_path / "out")) == 60
    assert min(counts) > 8
    assert_equal_arrays(stored(tmp_path / "out"), clips)
    assert_statistics_are_numpys(tmp_path / "out")

    # A new file moves no other to another shard.
    write(tmp_path / "in/0/0.wav", noise(900))
    assert sum(int(spectrail(*words, f"{i}/3").stdout.split()[0]) for i in range(3)) == 1
    assert "was 3 and is now 2" in spectrail(*words, "0/2", status=2).stderr


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--features mel --shard 3/3", "counts from 0"),
        ("--features mel --shard 3", "is not I/N"),
        ("--features mel --shard 0/2 --restart", "excludes"),
        ("--features mel --format hdf5", "--format"),
        ("--features mel --format kaldi --float16", "no float16"),
        ("--features mel --format kaldi --all-channels", "no axis for channels"),
        ("--features mel,stft --format kaldi", "stft is a model"),
        ("--features mel --manifest-encoding klingon", "unknown encoding"),
    ],
)
def test_wrong_usage(tmp_path, flags, cause):
    result = spectrail("extract", tmp_path, "-o", tmp_path / "out", *flags.split(), status=2)
    assert cause in result.stderr
    assert not (tmp_path / "out").exists()
