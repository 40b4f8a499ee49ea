"""Zips, compressed tars, WebDataset's samples and Parquet as inputs; and leftovers."""

import json
import os
import shutil
import zipfile

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import webdataset

from tests.support.datasets import (
    FORMATS,
    as_file,
    assert_equal_arrays,
    index_of,
    kill_until_done,
    labels_of,
    stored,
    visible,
    waveforms,
    write,
    write_lines,
    write_tar,
)
from tests.support.program import noise, spectrail

SOUNDS = [noise(4000 + index, index) for index in range(120)]
FILES = [as_file(samples) for samples in SOUNDS]


def write_zip(path, members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(path, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


def write_parquet(path, count=3, **options):
    audio = [{"bytes": file, "path": "same.wav"} for file in FILES[:count]]
    pq.write_table(
        pa.table({"audio": audio, "text": [f"t{i}" for i in range(count)]}), path, **options
    )
    return path


def flip(path, offset):
    content = bytearray(path.read_bytes())
    content[offset] ^= 0x40
    path.write_bytes(content)


def test_a_zip(tmp_path):
    members = {
        "d/Süß 語.wav": FILES[0],
        "__MACOSX/._a.wav": b"x",
        "b.wav": FILES[1],
        "c.wav": FILES[2],
    }
    path = write_zip(tmp_path / "x.zip", members, zipfile.ZIP_STORED)
    flip(path, path.read_bytes().index(FILES[1]) + 999)
    got, result = waveforms(tmp_path / "out", path, status=1)
    assert_equal_arrays(got, {"x.zip/d/Süß 語.wav": SOUNDS[0], "x.zip/c.wav": SOUNDS[2]})
    assert "b.wav: cannot read it from the zip" in result.stderr


@pytest.mark.parametrize("form", FORMATS)
@pytest.mark.parametrize("harm", ["sample", "checksum", "cut"])
def test_no_member_stays_done_unless_its_checksum_held(tmp_path, form, harm):
    members = {f"{index}.wav": FILES[index] for index in range(60)}
    bad = write_tar(tmp_path / "bad.tar.gz", members, "w:gz", compresslevel=0)
    good = shutil.copy(bad, tmp_path / "good.tgz")
    if harm == "cut":
        os.truncate(bad, bad.stat().st_size - 4)
    else:
        flip(bad, 3000 if harm == "sample" else -6)
    words = [good, bad, "--format", form, "--pack-inputs", 25]
    for _ in range(2):
        got, result = waveforms(tmp_path / "out", *words, status=1)
        assert sorted(got) == sorted(f"good.tgz/{name}" for name in members)
        failures = [row for row in index_of(tmp_path / "out") if row["status"] == "failed"]
        assert f" done, {len(failures)} failed" in result.stdout
        assert len(failures) > 40
    assert not list((tmp_path / "out").glob("bad*/*"))
    shutil.copy(good, bad)
    assert len(waveforms(tmp_path / "out", *words)[0]) == 120


@pytest.mark.parametrize("kind", ["xz", "bz2"])
def test_other_compressions_are_read_to_their_checksum(tmp_path, kind):
    path = write_tar(
        tmp_path / f"x.tar.{kind}", {"a.wav": FILES[0], "pad": bytes(3 << 20)}, f"w:{kind}"
    )
    assert_equal_arrays(waveforms(tmp_path / "out", path)[0], {f"{path.name}/a.wav": SOUNDS[0]})
    flip(path, -3)
    assert not waveforms(tmp_path / "out", path, status=1)[0]


SAMPLES = {
    "k1.cls": b"7\n",
    "k1.wav": FILES[0],
    "k1.json": b'{"speaker": "s1", "source": "radio"}',
    "k1.jpg": b"\xff\xd8",
    "d/k2.txt": b"second\n",
    "d/k2.wav": FILES[1],
    "k3.a.wav": FILES[2],
    "k3.a.txt": b"of a",
    "k3.b.wav": FILES[3],
    "k3.cls": b"3",
}


@pytest.mark.parametrize("name", ["x.tar", "x.tar.gz", "x.zip"])
def test_a_sample_keeps_its_other_members(tmp_path, name):
    path = tmp_path / name
    write_zip(path, SAMPLES) if "zip" in name else write_tar(
        path, SAMPLES, "w:gz" if "gz" in name else "w"
    )
    got, _ = waveforms(tmp_path / "out", path, "--format", "webdataset", "--keep-keys")
    assert_equal_arrays(got, dict(zip(["k1", "d/k2", "k3.a", "k3.b"], SOUNDS, strict=False)))
    first, second, *_ = webdataset.WebDataset(
        str(tmp_path / "out/features-000000.tar"), shardshuffle=False
    )
    assert (first["__key__"], first["cls"], first["jpg"]) == ("k1", b"7\n", b"\xff\xd8")
    assert json.loads(first["json"]).items() >= {"speaker": "s1", "name": "k1"}.items()
    assert (second["__key__"], second["txt"]) == ("d/k2", b"second\n")
    assert labels_of(tmp_path / "out") == {
        "k1": {"cls": 7, "speaker": "s1", "source": "radio"},
        "d/k2": {"txt": "second"},
        "k3.a": {"txt": "of a", "cls": 3},
        "k3.b": {"cls": 3},
    }
    assert f"{name}/d/k2.wav" in waveforms(tmp_path / "plain", path)[0]


def test_braces(tmp_path):
    names = [f"{part}-{number:03}.tar" for part in ("dev", "x") for number in (8, 9, 10)]
    for name in [*names, "{a,b}.tar"]:
        write_tar(tmp_path / name, {"a.wav": FILES[0]})
    expected = sorted(f"{name}/a.wav" for name in names)
    assert sorted(waveforms(tmp_path / "1", tmp_path / "{dev,x}-{008..010}.tar")[0]) == expected
    listed = write_lines(tmp_path / "m.txt", "{dev,x}-{008..010}.tar")
    assert sorted(waveforms(tmp_path / "2", listed)[0]) == expected
    assert list(waveforms(tmp_path / "3", tmp_path / "{a,b}.tar")[0]) == ["{a,b}.tar/a.wav"]
    assert (
        "x-011.tar: cannot open"
        in waveforms(tmp_path / "4", tmp_path / "x-{010..011}.tar", status=1)[1].stderr
    )


@pytest.mark.parametrize(
    "options", [{"row_group_size": 2}, {"write_statistics": False, "compression": "zstd"}]
)
def test_parquet_with_bytes_or_paths(tmp_path, options):
    write(tmp_path / "b.wav", SOUNDS[1])
    audio = [
        {"bytes": FILES[0], "path": "a.wav"},
        {"bytes": None, "path": "b.wav"},
        None,
        {"bytes": FILES[2], "path": None},
    ]
    columns = {
        "audio": audio,
        "begin_time": pa.array([70.1, None, None, None], pa.float32()),
        "tokens": [[1, 2], [], None, [3]],
        "who": pa.array(["x", "y", "x", "x"]).dictionary_encode(),
        "image": [{"bytes": b"\xff", "path": "i.png"}] * 4,
    }
    pq.write_table(pa.table(columns), tmp_path / "x.parquet", **options)
    got, result = waveforms(tmp_path / "out", tmp_path / "x.parquet", status=1)
    assert_equal_arrays(
        got, {"x.parquet/000000": SOUNDS[0], "b.wav": SOUNDS[1], "x.parquet/000003": SOUNDS[2]}
    )
    assert "row 2: it has no path" in result.stderr
    assert labels_of(tmp_path / "out")["x.parquet/000000"] == {
        "audio_path": "a.wav",
        "begin_time": 70.1,
        "tokens": [1, 2],
        "who": "x",
        "image": {"path": "i.png"},
    }


def test_a_folder_gives_the_parquet_files_that_hold_audio(tmp_path):
    (tmp_path / "in").mkdir()
    write_parquet(tmp_path / "in/x.parquet")
    pq.write_table(pa.table({"path": ["a.wav"]}), tmp_path / "in/metadata.parquet")
    got, _ = waveforms(tmp_path / "out", tmp_path / "in", "--name-field", "text")
    assert_equal_arrays(got, {f"t{index}": SOUNDS[index] for index in range(3)})


def test_damaged_parquet_fails_with_its_cause(tmp_path):
    path = write_parquet(
        tmp_path / "x.parquet", 4, row_group_size=2, write_page_checksum=True, compression="none"
    )
    flip(path, 5000)
    got, result = waveforms(tmp_path / "out", path, status=1)
    assert sorted(got) == ["x.parquet/000002", "x.parquet/000003"]
    assert "CRC" in result.stderr
    os.truncate(path, 9000)
    assert "Parquet: " in waveforms(tmp_path / "out", path, "--prune", status=1)[1].stderr
    assert len(stored(tmp_path / "out")) == 2


def write_source(folder, kind):
    members = {
        f"{i:03}.{end}": x
        for i, f in enumerate(FILES)
        for end, x in {"wav": f, "txt": b"t"}.items()
    }
    if kind == "parquet":
        return write_parquet(folder / "x.parquet", len(FILES), row_group_size=50)
    if kind == "zip":
        return write_zip(folder / "x.zip", members)
    if kind == "tar.gz":
        return write_tar(folder / "x.tar.gz", members, "w:gz")
    write(folder / "long.wav", np.concatenate(SOUNDS))
    if kind == "kaldi":
        write_lines(folder / "d/wav.scp", f"r sox {folder}/long.wav -r 8k -t wav - |")
        return write_lines(
            folder / "d/segments", *(f"u{i} r {i / 4} {i / 4 + 0.3}" for i in range(120))
        ).parent
    sources = [{"type": "file", "channels": [0], "source": "long.wav"}]
    whole = {"id": "r", "sources": sources, "sampling_rate": 16000}
    cut = {"type": "MonoCut", "duration": 0.3, "channel": 0, "recording": whole}
    return write_lines(
        folder / "c.jsonl.gz", *(cut | {"id": f"c{i}", "start": i / 4} for i in range(120))
    )


@pytest.mark.parametrize(
    ("kind", "form"),
    [
        ("parquet", "parquet"),
        ("zip", "kaldi"),
        ("tar.gz", "webdataset"),
        ("kaldi", "npy"),
        ("lhotse", "parquet"),
    ],
)
def test_each_source_survives_kills(tmp_path, kind, form):
    source, journal = write_source(tmp_path, kind), tmp_path / "out/.spectrail/job/journal"
    flags = [
        "--features",
        "logmel,f0",
        "--format",
        form,
        "--pack-inputs",
        17,
        "--statistics",
        "--jobs",
        1,
    ]
    spectrail("extract", source, "-o", tmp_path / "calm", *flags)
    words = ["extract", source, "-o", tmp_path / "out", *flags]
    assert kill_until_done(words, lambda: journal.exists() and journal.stat().st_size // 2000) >= 2
    spectrail(*words)
    assert visible(tmp_path / "out") == visible(tmp_path / "calm")
    assert len(index_of(tmp_path / "out")) == 120


@pytest.mark.parametrize("form", FORMATS)
def test_leftovers_are_reported_and_go_only_when_asked(tmp_path, form):
    for name in "abcd":
        write(tmp_path / f"{name}.wav", SOUNDS[0])
    out, flags = tmp_path / "out", ["--format", form, "--statistics"]
    waveforms(out, write_lines(tmp_path / "dev.txt", "d.wav"), *flags)
    manifest = write_lines(
        tmp_path / "m.csv", "path,offset", "a.wav,", "b.wav,", "c.wav,0.1", "bad.wav,"
    )
    waveforms(out, manifest, *flags, status=1)
    write_lines(manifest, "path,offset", "a.wav,", "c.wav,0.2")
    got, result = waveforms(out, manifest, *flags)
    assert sorted(got) == ["a.wav", "b.wav", "c.wav@0.1", "c.wav@0.2", "d.wav"]
    assert "2 result(s) are left over" in result.stderr
    assert "--prune" in result.stderr

    # A manifest that cannot be read tells nothing.
    manifest.rename(tmp_path / "away")
    assert len(waveforms(out, manifest, "--prune", *flags, status=1)[0]) == 5
    write_lines(manifest, "path,offset", "a.wav,soon")
    assert len(waveforms(out, manifest, "--prune", *flags, status=1)[0]) == 5
    (tmp_path / "away").rename(manifest)

    got, result = waveforms(out, manifest, "--prune", *flags)
    assert_equal_arrays(
        got, {"a.wav": SOUNDS[0], "c.wav@0.2": SOUNDS[0][3200:], "d.wav": SOUNDS[0]}
    )
    assert "2 pruned" in result.stdout
    assert "1 result(s) of other inputs" in result.stderr
    assert np.load(out / "statistics.npz")["waveform.count"] == 8800
    assert len(index_of(out)) == 3
    assert not list(out.glob("b.wav*"))
