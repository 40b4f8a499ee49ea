"""Lists, tables, JSON Lines, wav.scp and tars as inputs."""

import io
import json
import os
import tarfile
import unicodedata

import numpy as np
import pytest
import soundfile

from tests.support.audio_files import RATE_HZ, encode, encode_by_ffmpeg
from tests.support.datasets import assert_equal_arrays, index_of, visible, waveforms, write
from tests.support.program import noise, spectrail

A, B = noise(32000, 1), noise(8000, 2)
WHOLE = {"clips/a.wav": A, "clips/Süß b.wav": B}
CUT = {"clips/a.wav@0.5+1.25": A[8000:28000], "clips/Süß b.wav": B}
TABLE = "path,offset,duration,text\nclips/a.wav,0.5,1.25,one\nclips/Süß b.wav,,,two\n"
NEMO = (
    '{"audio_filepath": "clips/a.wav", "offset": 0.5, "duration": 1.25, "text": "one"}\n'
    '{"audio_filepath": "clips/Süß b.wav", "duration": 0.5, "text": "two"}\n'
)


@pytest.fixture
def data(tmp_path):
    for name, samples in WHOLE.items():
        write(tmp_path / "data" / name, samples)
    return tmp_path / "data"


def run(data, name, content, *flags, **options):
    (data / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return waveforms(data.parent / "out", data / name, *flags, **options)


def as_windows(text, encoding):
    return text.replace("\n", "\r\n").encode(encoding)


SAME_MANIFESTS = {
    "plain.csv": TABLE,
    "tabs.tsv": TABLE.replace(",", "\t"),
    "pipes.csv": TABLE.replace(",", "|"),
    "excel.csv": as_windows(TABLE, "utf-8-sig"),
    "old-excel.csv": as_windows(TABLE, "cp1252"),
    "unicode-text.txt": as_windows(TABLE.replace(",", "\t"), "utf-16"),
    "no-mark.csv": TABLE.encode("utf-16-be"),
    "wide.csv": TABLE.encode("utf-32"),
    "old-mac.CSV": TABLE.replace("\n", "\r").rstrip(),
    "new-mac.csv": unicodedata.normalize("NFD", TABLE),
    "german.csv": "sep=;\n" + TABLE.replace(",", ";").replace("0.5;1.25", "0,5;1,250"),
    "backslashes.csv": TABLE.replace("/", "\\"),
    "title.csv": "My corpus,,,\n\n" + TABLE.replace("path,o", "Audio Filepath , O") + ",,,\n\x1a",
    "quoted.csv": '"' + TABLE.replace(",", '","').replace("\n", '"\n"')[:-1],
    "own-names.csv": TABLE.replace("path", "recording"),
    "joined.csv": TABLE.replace("one\n", "one\npath,offset,duration,text\n"),
    "nemo.jsonl": NEMO,
    "nemo.json": as_windows(NEMO + "\n", "utf-8-sig"),
    "powershell.jsonl": as_windows(NEMO, "utf-16"),
    "pandas.jsonl": NEMO.replace('"duration": 0.5', '"offset": NaN, "duration": null'),
    "array.json": json.dumps([json.loads(line) for line in NEMO.splitlines()], indent=2),
}


@pytest.mark.parametrize("name", SAME_MANIFESTS)
def test_a_manifest_reads_the_same_however_it_was_saved(data, name):
    got, result = run(data, name, SAME_MANIFESTS[name])
    assert_equal_arrays(got, CUT)
    assert [row["fields"] for row in index_of(data.parent / "out")] == [
        {"text": "two"},
        {"text": "one"},
    ]
    assert not result.stderr


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("list.txt", '# My files\n\nclips/a.wav \r\n"clips/Süß b.wav"'),
        ("absolute.lst", "{data}/clips/a.wav\n{data}/clips/../clips/Süß b.wav\n"),
        ("twice.txt", "clips/a.wav\n./clips/a.wav\nclips/Süß b.wav\n"),
        ("no-header.csv", "7,clips/a.wav,dog\n8,clips/Süß b.wav,cat\n"),
        ("one-column.csv", "file\nclips/a.wav\nclips/Süß b.wav\n"),
    ],
)
def test_whole_files(data, name, content):
    assert_equal_arrays(run(data, name, content.format(data=data))[0], WHOLE)


@pytest.mark.parametrize(
    ("name", "content", "texts"),
    [
        ("a.csv", 'path,text\n{a},"x, ""y""\nz"\n{b},5"\n', ['x, "y"\nz', '5"']),
        ("a.tsv", 'path\ttext\n{a}\t"No end\n{b}\tand here"\n', ['"No end', 'and here"']),
        ("b.tsv", 'path\ttext\n{a}\t"Yes," she said\n{b}\tx;y\n', ['"Yes," she said', "x;y"]),
    ],
)
def test_quotes_swallow_no_row(data, name, content, texts):
    run(data, name, content.format(a="clips/a.wav", b="clips/Süß b.wav"))
    assert [row["fields"]["text"] for row in index_of(data.parent / "out")] == texts[::-1]


def test_flags_say_what_a_manifest_does_not(data):
    text = "take\tsound\tsentence\nfirst\ta.wav\tŁódź\n"
    flags = ["--audio-root", data / "clips", "--path-field", "sound", "--name-field", "take"]
    got, _ = run(data, "m.tsv", text.encode("cp1250"), *flags, "--manifest-encoding", "cp1250")
    assert_equal_arrays(got, {"first": A})
    assert index_of(data.parent / "out")[0]["fields"] == {"sentence": "Łódź"}


def test_a_guessed_code_page_is_told(data):
    _, result = run(data, "m.csv", "path,text\nclips/a.wav,café\n".encode("cp1252"))
    assert "read as Windows-1252" in result.stderr
    assert index_of(data.parent / "out")[0]["fields"] == {"text": "café"}


def test_kaldi_ids_name_the_results_and_commands_never_run(data):
    lines = [
        "utt1 clips/a.wav",
        "utt2\tclips/Süß b.wav ",
        f"utt3 touch {data}/ran; cat clips/a.wav |",
        "../escape clips/a.wav",
        f"{data}/escape clips/a.wav",
        "utt1 clips/Süß b.wav",
        "utt4 -",
        "alone",
    ]
    got, result = run(data, "wav.scp", "\n".join(lines), status=1, cwd=data)
    assert_equal_arrays(got, {"utt1": A, "utt2": B})
    assert "wav.scp: line 3: commands are never run" in result.stderr
    assert result.stderr.count("must be a name below the output folder") == 2
    assert "its results would overwrite those of clips/a.wav" in result.stderr
    assert "./-: cannot open" in result.stderr
    assert "line 8: it must hold an id and then a path" in result.stderr
    assert not [*data.parent.rglob("ran"), *data.parent.rglob("escape*")]


@pytest.mark.parametrize(
    ("name", "row", "cause"),
    [
        ("m.csv", "clips/a.wav,soon,1", 'line 2: the offset must be a number of seconds, not "so'),
        ("m.csv", "clips/a.wav,0,-1", "the duration must be a number"),
        ("m.csv", "clips/a.wav,nan,1", "the offset must be a number"),
        ("m.csv", 'clips/a.wav,0,"1,250"', "may have a decimal or a thousands comma"),
        ("m.csv", "clips/a.wav,0,5,1,25", "it has 5 cells, and the header has 3"),
        ("m.csv", ",0,1", "it has no path"),
        ("m.csv", "clips/a.wav,2,1", "a.wav at 2 s: the sound ends before the offset"),
        ("m.csv", "clips/a.wav,900,1", "the sound ends before the offset"),
        ("m.csv", "clips/a.wav,0,1e-9", "under one sample"),
        ("m.csv", "clips/absent.wav,1,1", "No such file"),
        ("m.jsonl", '{"audio_filepath": "clips/a.wav"', "line 1: it is not JSON"),
        ("m.jsonl", '{"audio_filepath": 7}', "it has no path"),
        ("m.jsonl", '{"audio_filepath": "clips/a.wav\\u0000"}', "null character"),
        ("m.jsonl", '{"a": ' + "[" * 5000 + "]" * 5000 + "}", "nested over"),
    ],
    ids=lambda value: value[:30],
)
def test_a_bad_row_fails_alone(data, name, row, cause):
    table = f"path,offset,duration\n{row}\nclips/Süß b.wav\n"
    lines = f'{row}\n{{"path": "clips/Süß b.wav"}}'
    got, result = run(data, name, table if name == "m.csv" else lines, status=1)
    assert_equal_arrays(got, {"clips/Süß b.wav": B})
    assert cause in result.stderr
    assert sorted(row["status"] for row in index_of(data.parent / "out")) == ["done", "failed"]


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("m.csv", "a,b\n1,2\n", "no column holds audio paths; name it with --path-field"),
        ("m.csv", "", "names no audio files"),
        ("m.xlsx", "PK", "save the sheet as CSV"),
        ("m.json", '[{"path": ', "it is not JSON"),
        ("m.txt", "clips/a.wav".encode("utf-16")[:-1], "line 1 is not in the encoding"),
        ("m.tar", "no tar", "cannot read as a tar"),
    ],
)
def test_a_bad_manifest_is_named(data, name, content, cause):
    assert cause in run(data, name, content, status=1)[1].stderr


def test_audio_that_is_named_like_a_manifest_is_audio(data):
    assert_equal_arrays(run(data, "a.txt", (data / "clips/a.wav").read_bytes())[0], {"a.txt": A})


@pytest.mark.parametrize("kind", ["WAV", "FLAC", "OGG VORBIS", "OGG OPUS", "MP3", "AAC"])
def test_segments_equal_slices_of_the_whole(tmp_path, kind):
    path = tmp_path / "sound"
    if kind == "AAC":
        encode_by_ffmpeg(path, "-c:a aac -f mp4")
    else:
        encode(path, *kind.split())
    spans = [(0, 0.3), (0.25, 0.5), (0.7001, 1.1), (1.5, None), (1.9, 5)]
    rows = [{"path": "sound", "offset": start, "duration": length} for start, length in spans]
    (tmp_path / "m.jsonl").write_text("\n".join(map(json.dumps, rows)))
    got, result = waveforms(tmp_path / "out", path, tmp_path / "m.jsonl", "--all-channels")
    for start, length in spans:
        expected = got["sound"][round(start * RATE_HZ) :][: length and round(length * RATE_HZ)]
        segment = got[f"sound@{start}" + (f"+{length}" if length else "")]
        np.testing.assert_array_equal(segment, expected)
    (warning,) = result.stderr.splitlines()
    assert "s into a duration of 5 s" in warning


def test_a_segment_of_a_cut_file_is_told(tmp_path):
    path = encode(tmp_path / "cut.flac", "FLAC")
    path.write_bytes(path.read_bytes()[:150_000])
    (tmp_path / "m.csv").write_text("path,offset,duration\ncut.flac,0,0.2\ncut.flac,0.6,1.4\n")
    waveforms(tmp_path / "out", tmp_path / "m.csv")
    early, late = index_of(tmp_path / "out")
    assert not early["warnings"]
    assert "cut short" in late["warnings"][0]


def pack(path, members, mode="w", **options):
    with tarfile.open(path, mode, **options) as tar:
        for name, samples in members.items():
            member, content = tarfile.TarInfo(name), io.BytesIO()
            soundfile.write(content, samples, 16000, "FLOAT", format="WAV")
            member.size = content.tell()
            content.seek(0)
            tar.addfile(member, content)
    return path


@pytest.mark.parametrize("form", [tarfile.GNU_FORMAT, tarfile.PAX_FORMAT])
@pytest.mark.parametrize("ending", ["tar", "tar.gz", "tar.xz"])
def test_tars(tmp_path, ending, form):
    long, large = "語" * 70 + ".wav", noise(400_000)
    members = {"./a.wav": A, "a.json": B, "x/._a.wav": B, f"x/{long}": large, "../../up.wav": B}
    tar = pack(tmp_path / f"s.{ending}", members, "w:" + ending[4:], format=form)
    got, result = waveforms(tmp_path / "deep/out", tar)
    expected = {"a.wav": A, f"x/{long}": large, "up.wav": B}
    assert_equal_arrays(got, {f"{tar.name}/{name}": sound for name, sound in expected.items()})
    assert result.stdout.startswith("3 done, 0 failed:")
    assert "0 done, 0 failed" in waveforms(tmp_path / "deep/out", tar)[1].stdout


def test_a_member_that_comes_twice_is_told(tmp_path):
    tar = pack(pack(tmp_path / "s.tar", {"a.wav": A}), {"a.wav": B}, "a")
    got, result = waveforms(tmp_path / "out", tar, status=1)
    assert_equal_arrays(got, {"s.tar/a.wav": A})
    assert "would overwrite those of another part of the file" in result.stderr


def test_tars_in_a_folder_and_in_a_list(data):
    pack(data / "1.tar", {"a.wav": A})
    pack(data / "download.tar.gz", {"a.wav": A}, "w:gz")
    assert_equal_arrays(waveforms(data.parent / "all", data)[0], {**WHOLE, "1.tar/a.wav": A})
    assert_equal_arrays(run(data, "tars.txt", "1.tar")[0], {"1.tar/a.wav": A})


@pytest.mark.parametrize("into_second", [0, 100, 2000])
def test_a_cut_tar_gives_what_it_has_and_fails(tmp_path, into_second):
    tar = pack(tmp_path / "s.tar", {"a.wav": A, "b.wav": B})
    with tarfile.open(tar) as whole:
        os.truncate(tar, whole.getmember("b.wav").offset + into_second)
    assert_equal_arrays(waveforms(tmp_path / "out", tar, status=1)[0], {"s.tar/a.wav": A})


def test_no_name_leaves_the_folder_or_takes_another_place(data):
    write(data.parent / "clips/a.wav", B)
    for folder in ("index.jsonl", ".spectrail", "clips/a.wav.waveform.npy"):
        write(data / folder / "x.wav", B)
    before = visible(data.parent)
    paths = ["clips/a.wav", "../clips/a.wav", "index.jsonl/x.wav", ".spectrail/x.wav"]
    paths += ["clips/a.wav.waveform.npy/x.wav", "../data/clips/Süß b.wav"]
    got, result = run(data, "m.txt", "\n".join(paths), "--jobs", 1, status=1)
    assert_equal_arrays(got, {"clips/a.wav": A, "data/clips/Süß b.wav": B})
    assert result.stdout.startswith("2 done, 4 failed")
    outside = {name for name in visible(data.parent) if not name.startswith("out/")}
    assert outside == {*before, "data/m.txt"}


def test_a_name_that_is_not_utf8_keeps_its_bytes(tmp_path):
    (tmp_path / "in").mkdir()
    write(tmp_path / "a.wav", A).rename(tmp_path / "in" / os.fsdecode(b"caf\xe9.wav"))
    for expected in ("1 done", "0 done"):
        words = ["extract", tmp_path / "in", "-o", tmp_path / "out", "--features", "waveform"]
        assert spectrail(*words).stdout.startswith(expected)
    name = os.fsdecode(bytes.fromhex(index_of(tmp_path / "out")[0]["name_hex"]))
    np.testing.assert_array_equal(np.load(tmp_path / f"out/{name}.waveform.npy"), A)
