"""Manifests as public toolkits write them: the right audio, with its labels."""

import json

import kaldiio
import numpy as np
import pytest

from tests.support.datasets import (
    assert_equal_arrays,
    index_of,
    labels_of,
    waveforms,
    write,
    write_lines,
)
from tests.support.program import error_db, noise, serving

A, B, STEREO = noise(64000, 1), noise(64000, 2), noise((32000, 2), 3)


@pytest.fixture
def data(tmp_path):
    for name, samples in {"a": A, "b": B, "stereo": STEREO}.items():
        write(tmp_path / f"wavs/{name}.wav", samples)
    return tmp_path


def run(data, name, *lines, flags=(), status=0):
    """Gives the waveforms by name, and the messages."""
    source = write_lines(data / name, *lines) if lines else data / name
    got, result = waveforms(data / "out", source, "--restart", *flags, status=status, cwd=data)
    return got, result.stderr


def assert_sounds(got, expected):
    assert len(got) == len(expected)
    assert {samples.tobytes() for samples in got.values()} == {x.tobytes() for x in expected}


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("duration,start,stop", "1.5,16000,40000", "1.0,48000,64000"),
        ("duration,start,stop", "4.0,16000,40000", "4.0,48000,64000"),  # of the whole files
        ("start,stop", "16000,40000", "48000,64000"),
        ("start,end,duration", "1000,2500,1.5", "3000,4000,1"),
        ("start,end", "1.0,2.5", "3,4"),
        ("begin,duration", "1,1.5", "3,1"),
        ("start,duration", "16000,1.5", "48000,1"),
        ("start,end", "1,2.5", "3,-1"),
        ("start_ms,end_ms", "1000,2500", "3000,"),
        ("start_ms,duration_ms", "1000,1500", "3000,1000"),
        ("Begin Time (s),End Time (s)", "1,2.5", "3,4"),
        ("startTime,endTime", "00:00:01.0,0:02.5", "3000ms,4s"),
        ("segment_start_sample,segment_end_sample", "16000,40000", "48000,64000"),
        ("onset,offset", "1.0,2.5", "3.0,4.0"),
        ("offset,end", "1,2.5", "3,4"),
        ("offset,duration,start,end", "1,1.5,77,78.5", "3,1,90,91"),
    ],
)
def test_start_and_end_in_any_unit(data, header, first, second):
    got, messages = run(
        data, "m.csv", f"wav,{header}", f"wavs/a.wav,{first}", f"wavs/b.wav,{second}"
    )
    assert_sounds(got, [A[16000:40000], B[48000:]])
    assert sorted(row["offset_s"] for row in index_of(data / "out")) == [1, 3]
    assert not messages


@pytest.mark.parametrize(
    ("unit", "part"), [("milliseconds", A[16000:48000]), ("samples", A[1000:3000]), ("none", A)]
)
def test_a_unit_that_is_open_stops_the_manifest_until_it_is_named(data, unit, part):
    got, messages = run(data, "m.csv", "path,start,end", "wavs/a.wav,1000,3000", status=1)
    assert not got
    assert "milliseconds or samples; say which with --time-unit" in messages
    assert_sounds(run(data, "m.csv", flags=["--time-unit", unit])[0], [part])


def test_frames_are_not_guessed_at(data):
    messages = run(data, "m.csv", "path,start_frame,end_frame", "wavs/a.wav,100,350", status=1)[1]
    assert "count frames; give --time-unit" in messages


def test_later_rows_settle_the_unit_of_the_first(data):
    rows = [f"wavs/a.wav,{start},{start + 2000}" for start in range(0, 60000, 2000)]
    got, _ = run(data, "m.csv", "path,start,stop", "wavs/gone.wav,0,500", *rows, status=1)
    assert_sounds(got, np.split(A[:60000], 30))
    assert "wavs/a.wav@2000+2000" in got


@pytest.mark.parametrize("header", ["path,start,end", "path,start_s,end_s"])
def test_files_that_are_cut_already_stay_whole(data, header):
    got, messages = run(data, "m.csv", header, "wavs/a.wav,1.5,5.5", "wavs/b.wav,70.25,74.25")
    assert_equal_arrays(got, {"wavs/a.wav": A, "wavs/b.wav": B})
    assert "cut already" in messages


def test_a_length_that_agrees_by_chance_is_no_proof_of_that(data):
    messages = run(data, "m.csv", "path,start,end", "wavs/a.wav,16000,20000", status=1)[1]
    assert "samples or none; say which with --time-unit" in messages


def test_rows_of_whole_files_keep_their_names(data):
    got, _ = run(data, "m.csv", "ID,duration,wav,start,stop", "x,4.0,$data_root/wavs/a.wav,0,64000")
    assert_equal_arrays(got, {"wavs/a.wav": A})


@pytest.mark.parametrize(
    ("times", "cause"),
    [
        ("2.5,1.5", "not after its start"),
        ("-1.5,2", "cannot be -1.5"),
        ("1.5,soon", "is no time"),
        ("16 000,17 000", "is no time"),
        (",1.5", "its start is missing"),
    ],
)
def test_wrong_times_fail_their_row(data, times, cause):
    got, messages = run(
        data, "m.csv", "path,start,end", "wavs/b.wav,0.5,1", f"wavs/a.wav,{times}", status=1
    )
    assert_sounds(got, [B[8000:16000]])
    assert "line 3" in messages
    assert cause in messages


def test_an_empty_offset_beside_a_duration_is_told(data):
    got, messages = run(data, "m.csv", "path,offset,duration", "wavs/a.wav,,1")
    assert_sounds(got, [A[:16000]])
    assert "empty offset" in messages


def test_a_date_is_a_label(data):
    got, messages = run(data, "m.jsonl", {"path": "wavs/a.wav", "start": "2020-01-01"})
    assert_sounds(got, [A])
    assert "holds no time" in messages


KEYED = {
    "one": {"wav": "{data_root}/wavs/a.wav", "words": "SAY A"},
    "two": {"wav": {"file": "wavs/b.wav", "start": 100, "stop": 900}, "words": "SAY B"},
}


@pytest.mark.parametrize("indent", [None, 2])
@pytest.mark.parametrize("ending", ["", ".gz", ".bz2", ".xz"])
def test_json_keyed_by_id(data, indent, ending):
    got, _ = run(data, f"m.json{ending}", json.dumps(KEYED, indent=indent))
    assert_equal_arrays(got, {"one": A, "two": B[100:900]})
    assert labels_of(data / "out")["two"]["words"] == "SAY B"


def test_json_with_one_row_or_a_list_inside(data):
    row = {"audio": {"path": "wavs/a.wav"}, "meta": {"x": 1}}
    for text in (json.dumps(row), json.dumps(row, indent=1), json.dumps({"data": [row]})):
        assert_equal_arrays(run(data, "m.json", text)[0], {"wavs/a.wav": A})
        assert labels_of(data / "out") == {"wavs/a.wav": {"meta": {"x": 1}}}


def test_a_lone_row_that_begins_with_an_object(data):
    got, _ = run(data, "m.jsonl", {"meta": {"x": 1}, "words": [{"w": "a"}], "path": "wavs/a.wav"})
    assert_equal_arrays(got, {"wavs/a.wav": A})
    assert labels_of(data / "out")["wavs/a.wav"] == {"meta": {"x": 1}, "words": [{"w": "a"}]}


def test_a_damaged_compressed_manifest_fails(data):
    path = write_lines(data / "m.txt.gz", "wavs/a.wav")
    path.write_bytes(path.read_bytes()[:-8] + bytes(8))
    got, messages = run(data, "m.txt.gz", status=1)
    assert not got
    assert "damaged" in messages


def test_fairseq(data):
    write_lines(data / "lists/train.wrd", "SAY A", "SAY B")
    got, _ = run(data, "lists/train.tsv", str(data / "wavs"), "a.wav\t64000", "b.wav\t64000")
    assert_equal_arrays(got, {"a.wav": A, "b.wav": B})
    assert labels_of(data / "out")["b.wav"] == {"text": "SAY B"}


@pytest.mark.parametrize(
    ("name", "line", "labels"),
    [
        ("m.txt", 'wavs/a.wav|7|"So, so", he said', {"speaker": "7", "text": '"So, so", he said'}),
        ("m.txt", "wavs/a.wav|Go on|7", {"text": "Go on", "speaker": "7"}),
        ("m.txt", "wavs/a.wav|Go on|\n||", {"text": "Go on"}),
        ("m.txt", '"wavs/a.wav"|"7"|"Go on"', {"speaker": "7", "text": "Go on"}),
        (
            "m.list",
            "wavs/a.wav|x|zh|你好|再见",
            {"speaker": "x", "language": "zh", "text": "你好|再见"},
        ),
        (
            "metadata.csv",
            'a|"In 9, a|"In nine, a',
            {"text": '"In 9, a', "normalized_text": '"In nine, a'},
        ),
    ],
)
def test_lists_with_bars(data, name, line, labels):
    assert_equal_arrays(run(data, name, line)[0], {"wavs/a.wav": A})
    assert labels_of(data / "out") == {"wavs/a.wav": labels}


def write_kaldi_folder(data):
    write_lines(data / "data/train/wav.scp", "ra wavs/a.wav", "rs sox wavs/stereo.wav -t wav - |")
    segments = ["u1 ra 0.5 1.5", "u2\tra 2 -1", "u3 rs 1 2 1", "u4 rx 0 1", "u5 ra 2 1", "u6 ra 1"]
    write_lines(data / "data/train/segments", *segments)
    write_lines(data / "data/train/text", "u1 FIRST  ONE", "u2", "u3 THIRD")
    write_lines(data / "data/train/utt2spk", "u1 s1", "u2 s1", "u3 s2")


def test_a_kaldi_folder(data):
    write_kaldi_folder(data)
    expected = {"u1": A[8000:24000], "u2": A[32000:], "u3": STEREO[16000:, 1]}
    with serving() as address:
        for flags in ([], ["--server", address]):
            got, messages = run(data, "data/train", flags=flags, status=1)
            assert_equal_arrays(got, expected)
            assert {row.get("codec") for row in index_of(data / "out")} == {"pcm_f32", None}
    assert labels_of(data / "out")["u1"] == {
        "text": "FIRST  ONE",
        "speaker": "s1",
        "recording_id": "ra",
    }
    for cause in ('no recording "rx"', "does not end after its start", "line 6: it must hold"):
        assert cause in messages


def test_wav_scp_alone_gives_whole_recordings_and_a_warning(data):
    write_kaldi_folder(data)
    got, messages = run(data, "data/train/wav.scp", flags=["--channel", 0])
    assert_equal_arrays(got, {"ra": A, "rs": STEREO[:, 0]})
    assert "a segments file lies beside it" in messages


@pytest.mark.parametrize(
    ("command", "expected"),
    [
        ("flac -c -d -s 'wavs/a.wav'", A),
        ("/usr/bin/flac -cds wavs/a.wav 2>/dev/null", A),
        ("cat wavs/a.wav | sox -t wav - -t wav -b 16 -e signed - trim 1 =2", A[16000:32000]),
        ("sph2pipe -f wav -p -c 2 wavs/stereo.wav", STEREO[:, 1]),
        ("sph2pipe -f rif -c 1 -t 0.5:1 wavs/stereo.wav", STEREO[8000:16000, 0]),
        ("sox wavs/stereo.wav -t wav - remix 2", STEREO[:, 1]),
        ("sox wavs/stereo.wav -c 1 -r 16k -t wav -", STEREO.mean(axis=1)),
        ("ffmpeg -v 8 -i wavs/a.wav -f wav -acodec pcm_s16le -", A),
        ("ffmpeg -ss 1 -i wavs/a.wav -ss 0.5 -to 2 -ac 1 -f wav pipe:1", A[24000:48000]),
        ('ffmpeg -i wavs/stereo.wav -af "pan=mono|c0=c1" -f wav -', STEREO[:, 1]),
    ],
)
def test_a_pipe_that_only_decodes_is_understood(data, command, expected):
    got, _ = run(data, "wav.scp", f"x {command} |", flags=["--all-channels"])
    np.testing.assert_array_equal(got["x"], expected[:, None])


def test_a_pipe_resamples(data):
    write(data / "tone.wav", np.sin(0.1 * np.arange(16000)))
    got, _ = run(data, "wav.scp", "x ffmpeg -i tone.wav -ar 8000 -f wav - |")
    assert len(got["x"]) == 8000
    assert error_db(got["x"][500:-500], np.sin(0.2 * np.arange(500, 7500))) < -90


@pytest.mark.parametrize(
    "command",
    [
        "sox wavs/a.wav -t wav - speed 0.9",
        "sox -v 2 wavs/a.wav -t wav -",
        "sox wavs/a.wav wavs/b.wav -t wav -",
        "sox -r 8000 wavs/a.wav -t wav -",
        "flac -c wavs/a.wav",
        "ffmpeg -i wavs/a.wav -af volume=2 -f wav -",
        "ffmpeg -i wavs/a.wav -i wavs/b.wav -f wav -",
        "cat wavs/a.wav | wav-reverberate - -",
        "cat $(touch ran)",
        "cat wavs/a.wav; touch ran",
        "curl https://me:hunter2@127.0.0.1/a?key=hunter2",
    ],
)
def test_any_other_pipe_fails_and_is_never_run(data, command):
    got, messages = run(data, "wav.scp", f"x {command} |", "y wavs/b.wav", status=1)
    assert list(got) == ["y"]
    assert "commands are never run" in messages
    assert "hunter2" not in messages + (data / "out/index.jsonl").read_text()
    assert not (data / "ran").exists()


@pytest.mark.parametrize("form", [None, "soundfile_flac"])
def test_sounds_within_an_ark(data, form):
    sounds = {name: (16000, np.int16(x * 32768)) for name, x in {"a": A, "b": B}.items()}
    options = {"write_function": "soundfile", "write_kwargs": {"format": "flac"}} if form else {}
    (data / "d").mkdir()
    kaldiio.save_ark(str(data / "wav.ark"), sounds, scp=str(data / "d/wav.scp"), **options)
    truths = {name: np.float32(x / 32768) for name, (_, x) in sounds.items()}
    assert_equal_arrays(run(data, "d")[0], truths)
    write_lines(data / "d/segments", "u1 a 1 2", "u2 b 1 2", "u3 a 3 4")
    expected = {
        "u1": truths["a"][16000:32000],
        "u2": truths["b"][16000:32000],
        "u3": truths["a"][48000:],
    }
    assert_equal_arrays(run(data, "d")[0], expected)


def test_an_ark_of_features_holds_no_sound(data):
    kaldiio.save_ark(str(data / "x.ark"), {"a": np.ones((9, 9), "f")}, scp=str(data / "x.scp"))
    assert "a matrix and no audio" in run(data, "x.scp", status=1)[1]


def recording(name, *channels, **more):
    sources = [{"type": "file", "channels": list(channels), "source": f"wavs/{name}.wav"}]
    return {"id": name, "sources": sources, "sampling_rate": 16000, "duration": 2} | more


def cut(name, kind="MonoCut", **more):
    return {"id": name, "type": kind, "start": 0.5, "duration": 1, "channel": 0} | more


def test_lhotse_recordings_and_supervisions(data):
    split = recording("a", 0, id="split")
    split["sources"].append({"type": "command", "channels": [1], "source": "cat wavs/b.wav"})
    rows = [recording("stereo", 0, 1), split]
    got, messages = run(
        data, "x_recordings_dev.jsonl.gz", *rows, flags=["--all-channels"], status=1
    )
    assert_equal_arrays(got, {"stereo": STEREO})
    assert "(split): no one file has the channels 0, 1" in messages
    said = {"start": 1, "duration": 0.5, "channel": 1, "text": "HI", "custom": {"age": 9}}
    rows = [{"id": f"u-{name}", "recording_id": name} | said for name in ("stereo", "split")]
    expected = {"u-stereo": STEREO[16000:24000, 1], "u-split": B[16000:24000]}
    assert_equal_arrays(run(data, "x_supervisions_dev.jsonl.gz", *rows)[0], expected)
    assert labels_of(data / "out")["u-split"] == {"text": "HI", "age": 9, "recording_id": "split"}
    assert "--recordings" in run(data, "other.json", json.dumps(rows), status=1)[1]
    got, _ = run(data, "other.json", flags=["--recordings", "x_recordings_dev.jsonl.gz"])
    assert_equal_arrays(got, expected)


def test_lhotse_cuts(data):
    said = [{"id": word, "start": 0, "duration": 1, "text": word, "speaker": "s"} for word in "xy"]
    rows = [
        cut("plain", recording=recording("a", 0), supervisions=said),
        cut("right", recording=recording("stereo", 0, 1), channel=1),
        cut("both", "MultiCut", recording=recording("stereo", 0, 1), channel=[1, 0]),
        cut("mix", "MixedCut", tracks=[]),
        cut("fast", recording=recording("a", 0, transforms=[{"name": "Speed"}])),
        cut("bare"),
    ]
    got, messages = run(data, "cuts.jsonl", *rows, flags=["--all-channels"], status=1)
    part = slice(8000, 24000)
    assert_equal_arrays(
        got, {"plain": A[part, None], "right": STEREO[part, 1:], "both": STEREO[part, ::-1]}
    )
    assert labels_of(data / "out")["plain"].items() >= {"text": "x y", "speaker": "s"}.items()
    for cause in (
        "(mix): a MixedCut cannot",
        '(fast): the transform "Speed"',
        "(bare): the cut has no rec",
    ):
        assert cause in messages
