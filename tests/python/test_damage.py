"""Mistakes and damage that must cost no result: typos, a damaged journal, a full $TMPDIR."""

import fcntl
import os
import random
import shutil
import struct
import subprocess
from pathlib import Path

import pytest

from tests.support.datasets import (
    FORMATS,
    assert_equal_arrays,
    in_own_namespaces,
    stored,
    visible,
    write,
    write_clips,
    write_lines,
)
from tests.support.program import noise, serving, spectrail, started

each_format = pytest.mark.parametrize("form", FORMATS)
COUNT = 14
RECORD, SEAL = 0x0A, 0x12  # an entry's first byte


def job(folder, form, *flags, out="out"):
    words = ["--features", "waveform", "--format", form, "--pack-inputs", 4, *flags]
    return ["extract", folder / "in", "-o", folder / out, *words]


def done_count(result):
    return int(result.stdout.split()[0])


def journal_of(folder):
    return folder / "out/.spectrail/job/journal"


def entries_of(journal):
    """Each one's kind, start and end."""
    data = journal.read_bytes()
    start = data.index(b"\n") + 1
    while start < len(data):
        end = start + 8 + struct.unpack_from("<I", data, start)[0]
        yield data[start + 8], start, end
        start = end


def overwrite(path, offset, data):
    with path.open("r+b") as file:
        file.seek(offset)
        file.write(data)


def flip(path, offset):
    overwrite(path, offset, bytes([path.read_bytes()[offset] ^ 0x55]))


@pytest.mark.parametrize(
    ("mistake", "cause"),
    [
        ("typo", "No such file"),
        ("in typo", "No such file"),
        ("empty", "holds no audio files"),
        ("list.txt --audio-root typo", "typo"),
        ("page.mp3", "not audio"),
        ("in --channel 5", "channel"),
        ("in --n-fft 8192 --max-fft-size 4096", "--max-fft-size"),
    ],
)
def test_restart_deletes_nothing_unless_the_new_job_can_work(tmp_path, mistake, cause):
    write_clips(tmp_path / "in", 3)
    (tmp_path / "empty").mkdir()
    (tmp_path / "page.mp3").write_text("<html>")
    write_lines(tmp_path / "list.txt", "0/0000.wav")
    spectrail(*job(tmp_path, "npy"))
    before = visible(tmp_path / "out")
    words = ["extract", *mistake.split(), "-o", "out", "--features", "mel", "--restart"]
    messages = spectrail(*words, status=1, cwd=tmp_path).stderr
    assert visible(tmp_path / "out") == before
    assert cause in messages
    assert "nothing was deleted" in messages


def test_restart_bears_a_bad_file_and_reads_a_stream_once(tmp_path):
    sound = write(tmp_path / "in/a.wav", noise(900))
    (tmp_path / "page.mp3").write_text("<html>")
    spectrail(*job(tmp_path, "npy"))
    words = ["-o", tmp_path / "out", "--features", "waveform", "--restart"]
    assert done_count(spectrail("extract", tmp_path / "page.mp3", sound, *words, status=1)) == 1
    with sound.open("rb") as stream:
        spectrail("extract", "-", *words, stdin=stream)
    assert_equal_arrays(stored(tmp_path / "out"), {"stdin": noise(900)})


@each_format
def test_one_damaged_byte_anywhere_costs_one_input_at_most(tmp_path, form):
    clips, chance = write_clips(tmp_path / "in", COUNT), random.Random(form)
    spectrail(*job(tmp_path, form, out="whole"))
    entries = list(entries_of(tmp_path / "whole/.spectrail/job/journal"))
    places = [(None, 3), (SEAL if form != "npy" else RECORD, entries[-1][1])]
    places += [(kind, chance.randrange(start, end)) for kind, start, end in entries]
    for kind, offset in places:
        shutil.rmtree(tmp_path / "out", ignore_errors=True)
        shutil.copytree(tmp_path / "whole", tmp_path / "out")
        flip(journal_of(tmp_path), offset)
        assert done_count(spectrail(*job(tmp_path, form))) == (kind == RECORD), offset
        assert_equal_arrays(stored(tmp_path / "out"), clips)
        if kind != RECORD and form != "kaldi":  # its scripts name their folder
            assert visible(tmp_path / "out") == visible(tmp_path / "whole")
    again = spectrail(*job(tmp_path, form))
    assert (done_count(again), again.stderr) == (0, "")


@each_format
@pytest.mark.parametrize("flags", [[], ["--restart"]])
def test_long_stretches_of_damage_after_edits(tmp_path, form, flags):
    """Inputs of one length, so that a pack's size cannot tell it from the one that it replaced."""
    chance = random.Random(2)
    clips = {f"{i:02}.wav": noise(900, i) for i in range(COUNT)}
    for name, samples in clips.items():
        write(tmp_path / "in" / name, samples)
    for _ in range(8):
        for name in chance.sample(sorted(clips), chance.choice([1, 6])):
            clips[name] = noise(900, chance.randrange(10**6))
            write(tmp_path / "in" / name, clips[name])
        spectrail(*job(tmp_path, form))
        size = journal_of(tmp_path).stat().st_size
        start = chance.randrange(max(0, size - 5000), size)
        overwrite(journal_of(tmp_path), start, bytes(chance.choice([30, 600, 4096])))
        spectrail(*job(tmp_path, form, *flags))
        assert_equal_arrays(stored(tmp_path / "out"), clips)


def test_after_damage_each_result_is_checked_and_what_cannot_be_is_kept_aside(tmp_path):
    clips = write_clips(tmp_path / "in", COUNT)
    spectrail(*job(tmp_path, "webdataset"))
    seals = [(start, end) for kind, start, end in entries_of(journal_of(tmp_path)) if kind == SEAL]
    overwrite(journal_of(tmp_path), seals[0][1], bytes(seals[1][1] - seals[0][1]))
    unknown = (tmp_path / "out/features-000001.tar").read_bytes()
    flip(tmp_path / "out/features-000002.tar", 2000)
    result = spectrail(*job(tmp_path, "webdataset"))
    assert done_count(result) == 4 + 1
    assert "journal is damaged" in result.stderr
    assert_equal_arrays(stored(tmp_path / "out"), clips)
    assert (tmp_path / "out/.spectrail/unverified-features-000001.tar").read_bytes() == unknown


def fill_the_temporary_folder(folder):
    folder, small = Path(folder), Path(folder, "small")
    small.mkdir()
    subprocess.run(["mount", "-t", "tmpfs", "-o", "size=64k", "none", small], check=True)
    cramped = os.environ | {"TMPDIR": str(small)}
    words = ["extract", folder / "in", "-o", folder / "out", "--features", "logmel"]
    words += ["--preset", "whisper"]
    with serving(env=cramped) as full, serving() as roomy:
        for result in (
            spectrail(*words, status=1, env=cramped),
            spectrail(*words, "--server", full, "--server-wait", 0.1, status=1),
        ):
            assert ", 0 failed" in result.stdout
            assert "the job has stopped" in result.stderr
            assert "No space left on device" in result.stderr
        spectrail(*words, "--server", f"{full},{roomy}")


def test_a_full_temporary_folder_stops_the_job_and_fails_no_input(tmp_path):
    for index in range(3):
        write(tmp_path / f"in/{index}.wav", noise(3_000_000, index))
    in_own_namespaces(fill_the_temporary_folder, tmp_path)
    assert len(stored(tmp_path / "out", "logmel")) == 3


def test_a_shard_of_other_parameters_is_not_told_to_delete_the_others(tmp_path):
    write_clips(tmp_path / "in", 6)
    spectrail(*job(tmp_path, "npy", "--shard", "0/2"))
    for flags in (["--shard", "1/2", "--float16"], []):
        messages = spectrail(*job(tmp_path, "npy", *flags), status=2).stderr
        assert "same flags as the other shards" in messages
        assert "--restart" not in messages


@pytest.mark.parametrize("flags", [["--shard", "0/2"], ["--restart"]])
def test_a_run_that_waits_for_a_shard_holds_up_no_other(tmp_path, flags):
    write_clips(tmp_path / "in", 6)
    spectrail(*job(tmp_path, "npy", "--shard", "0/2"))
    with (tmp_path / "out/.spectrail/job-00000-of-00002/journal").open() as running:
        fcntl.flock(running, fcntl.LOCK_EX)
        with started(*job(tmp_path, "npy", *flags)) as waiting:
            assert "waiting for another run" in next(waiting.stderr)
            with started(*job(tmp_path, "npy", "--shard", "1/2")) as other:
                assert other.wait(20) == 0
            fcntl.flock(running, fcntl.LOCK_UN)
            assert waiting.wait(60) == 0
    assert len(stored(tmp_path / "out")) == 6
