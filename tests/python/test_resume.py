"""Reruns: after changes, kills, power cuts and a full disk."""

import os
import pty
import random
import re
import shutil
import signal
import subprocess
import tarfile
from contextlib import suppress
from pathlib import Path

import pytest

from tests.support.datasets import (
    FORMATS,
    assert_equal_arrays,
    in_own_namespaces,
    index_of,
    stored,
    visible,
    wait_for,
    waveforms,
    write,
    write_clips,
)
from tests.support.program import ROOT, noise, spectrail, started

each_format = pytest.mark.parametrize("form", FORMATS)


def command(corpus, out, form):
    features = "logmel,waveform" + ("" if form == "kaldi" else ",stft")
    flags = f"--features {features} --preset whisper --format {form} --pack-inputs 37 --statistics"
    return ["extract", corpus, "-o", out, *flags.split()]


@pytest.fixture(scope="module")
def corpus(tmp_path_factory):
    folder = tmp_path_factory.mktemp("corpus")
    write_clips(folder, 300)
    write(folder / "1/long.wav", noise(400_000))
    (folder / "1/page.mp3").write_text("<html>")
    return folder


@pytest.fixture(scope="module")
def undisturbed(corpus, tmp_path_factory):
    folder = tmp_path_factory.mktemp("undisturbed")
    for form in FORMATS:
        spectrail(*command(corpus, folder / form, form), status=1)
    return {form: visible(folder / form) for form in FORMATS}


def journal_of(out):
    return out / ".spectrail/job/journal"


def journal_bytes(out):
    return journal_of(out).stat().st_size if journal_of(out).exists() else 0


def interrupt(words, out, after_bytes, number=signal.SIGKILL):
    """Once the journal has grown by that much. Gives the process and its output."""
    goal = journal_bytes(out) + after_bytes
    # On a busy machine, a job of equal priority could finish while this waits for a core.
    with started(*words, under="nice -n 10") as process:
        wait_for(lambda: journal_bytes(out) >= goal or process.poll() is not None)
        process.send_signal(number)
        return process, *process.communicate(timeout=60)


def done_count(result):
    return int(result.stdout.split()[0])


@each_format
def test_kills_at_random_moments(tmp_path, corpus, undisturbed, form):
    out, chance = tmp_path / "out", random.Random(form)
    words, kill_count = command(corpus, out, form), 0
    for _ in range(200):
        process, *_ = interrupt(words, out, chance.randrange(8000))
        # Whatever has a name is whole.
        assert visible(out).items() <= undisturbed[form].items()
        if process.returncode != -signal.SIGKILL or (out / "index.jsonl").exists():
            break
        kill_count += 1
    assert kill_count >= 5
    assert done_count(spectrail(*words, status=1)) == 0
    assert visible(out) == undisturbed[form]
    assert {path.name for path in out.glob(".spectrail/job/**/*")} == {"journal", "drafts"}


@each_format
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_ctrl_c(tmp_path, corpus, undisturbed, form, number):
    words = command(corpus, tmp_path, form)
    process, output, messages = interrupt([*words, "--jobs", 1], tmp_path, 5000, number)
    assert process.returncode == -number
    assert "run the same command again" in messages
    assert 0 < done_count(spectrail(*words, status=1)) <= 301 - int(output.split()[0])
    assert visible(tmp_path) == undisturbed[form]


@each_format
@pytest.mark.parametrize("seed", range(3))
def test_a_power_cut_that_loses_unsynced_bytes(tmp_path, corpus, undisturbed, form, seed):
    """Files may come back missing, short, or of the right length and with a page of zeros."""
    words, chance = command(corpus, tmp_path, form), random.Random(seed)
    interrupt(words, tmp_path, chance.randrange(10_000, 40_000))
    packs = sorted(tmp_path.glob(".spectrail/job/pack-*"))
    files = sorted(tmp_path.rglob("*.np[yz]"))
    # A pack is synced before the journal tells of its seal, and the journal straight after.
    sealed_count = len({path.name.split(".")[0] for path in tmp_path.glob("features-*")})
    journal = journal_of(tmp_path).read_bytes()
    is_sealing = form != "npy" and journal.count(b".wav\x12") % 37 == 0
    for path in chance.sample(files, len(files) // 3) + ([] if is_sealing else packs):
        size = path.stat().st_size
        if (harm := chance.randrange(3)) == 0:
            path.unlink()
        elif harm == 1:
            os.truncate(path, size * 2 // 3)
        else:
            with path.open("r+b") as file:
                file.seek(size // 2)
                file.write(bytes(min(4096, size - size // 2)))
    kept = len(journal) - (chance.randrange(3000) if form == "npy" else 0)
    journal_of(tmp_path).write_bytes(journal[:kept] + bytes(chance.randrange(5000)))
    assert done_count(spectrail(*words, status=1)) <= 301 - 37 * sealed_count
    assert visible(tmp_path) == undisturbed[form]


def fill_a_small_disk(corpus, folder, form):
    disk = Path(folder, "disk")
    disk.mkdir()
    subprocess.run(["mount", "-t", "tmpfs", "none", disk], check=True)
    words = command(corpus, disk / "out", form)
    for size_kib in (4, 8, 12, 300, 1500, 2900, 5000, 99_000):
        subprocess.run(["mount", "-o", f"remount,size={size_kib}k", disk], check=True)
        result = spectrail(*words, status=1)
        assert result.stderr.count("No space left on device") == (size_kib < 99_000), result.stderr
    assert done_count(result) < 301
    for name, content in visible(disk / "out").items():
        Path(folder, "copy", name).parent.mkdir(parents=True, exist_ok=True)
        Path(folder, "copy", name).write_bytes(content)


@each_format
def test_a_full_disk_stops_the_job_and_a_rerun_finishes_it(tmp_path, corpus, undisturbed, form):
    in_own_namespaces(fill_a_small_disk, corpus, tmp_path, form)
    assert visible(tmp_path / "copy") == undisturbed[form]


@each_format
def test_two_runs_at_once_run_tasks(tmp_path, corpus, undisturbed, form):
    words = command(corpus, tmp_path, form)
    with started(*words) as first, started(*words) as second:
        counts = {int(run.communicate(timeout=60)[0].split()[0]) for run in (first, second)}
    assert counts == {0, 301}
    assert visible(tmp_path) == undisturbed[form]


@each_format
def test_random_edits_leave_each_input_once_and_current(tmp_path, form):
    chance, folder, out = random.Random(1), tmp_path / "in", tmp_path / "out"
    clips = write_clips(folder, 40)
    words = ["extract", folder, "-o", out, "--features", "waveform", "--format", form]
    words += ["--pack-inputs", 7]
    spectrail(*words)
    for turn in range(12):
        for name in (edited := chance.sample(sorted(clips), chance.choice([1, 5, 40]))):
            # As long as before, so that only the time tells.
            clips[name] = noise(len(clips[name]), chance.randrange(10**6))
            write(folder / name, clips[name])
        if turn % 2 == 0:
            assert done_count(spectrail(*words)) == len(edited)
        else:
            for _ in range(3):
                interrupt(words, out, chance.randrange(1, 1500))
            spectrail(*words)
        assert_equal_arrays(stored(out), clips)


@each_format
def test_what_is_missing_is_made_again(tmp_path, form):
    write_clips(tmp_path / "in", 20)
    job = [tmp_path / "out", tmp_path / "in", "--format", form, "--pack-inputs", 6]
    waveforms(*job)
    before = visible(tmp_path / "out")
    results = sorted(name for name in before if name.endswith((".npy", ".tar", ".ark", ".parquet")))
    (tmp_path / "out" / results[0]).unlink()
    os.truncate(tmp_path / "out" / results[2], 200)
    (tmp_path / "out/index.jsonl").unlink()
    assert done_count(waveforms(*job)[1]) == (2 if form == "npy" else 12)
    assert visible(tmp_path / "out") == before


@each_format
def test_inputs_that_fail_vanish_and_move(tmp_path, form):
    clips = {name: noise(900, i) for i, name in enumerate(["a.wav", "b.wav", "c.wav"])}
    for name, samples in clips.items():
        write(tmp_path / "in" / name, samples)
    (tmp_path / "in/list.txt").write_text("\n".join(clips))
    job = [tmp_path / "out", tmp_path / "in/list.txt", "--format", form]
    waveforms(*job)

    (tmp_path / "in/a.wav").rename(tmp_path / "away.wav")
    (tmp_path / "in/b.wav").write_text("<html>")
    got, _ = waveforms(*job, status=1)
    assert_equal_arrays(got, {name: clips[name] for name in ("a.wav", "c.wav")})
    assert [row["status"] for row in index_of(tmp_path / "out")] == ["failed", "failed", "done"]
    assert not (tmp_path / "out/b.wav.waveform.npy").exists()

    (tmp_path / "away.wav").rename(tmp_path / "in/a.wav")
    write(tmp_path / "in/b.wav", clips["b.wav"])
    (tmp_path / "in").rename(tmp_path / "moved")
    got, result = waveforms(tmp_path / "out", tmp_path / "moved", "--format", form)
    assert_equal_arrays(got, clips)
    assert done_count(result) == 1
    assert {row["status"] for row in index_of(tmp_path / "out")} == {"done"}


def test_a_later_run_cannot_overwrite_another_files_results(tmp_path):
    first, second = (write(tmp_path / f"{i}/x.wav", noise(900, i)) for i in range(2))
    shutil.copystat(first, second)
    waveforms(tmp_path / "out", first)
    got, result = waveforms(tmp_path / "out", second, status=1)
    assert f"would overwrite those of {first}, from an earlier run" in result.stderr
    assert_equal_arrays(got, {"x.wav": noise(900, 0)})


def test_an_id_belongs_to_its_manifest_or_to_its_sound(tmp_path):
    first, second = (write(tmp_path / f"{i}.wav", noise(900, i)) for i in range(2))
    shutil.copystat(first, second)

    def run(manifest, sound, status=0):
        (tmp_path / manifest).write_text(f"utt {sound}")
        return waveforms(tmp_path / "out", tmp_path / manifest, status=status)

    run("part.scp", first)
    assert done_count(run("all.scp", first)[1]) == 0
    assert "would overwrite" in run("other.scp", second, status=1)[1].stderr
    assert_equal_arrays(run("all.scp", second)[0], {"utt": noise(900, 1)})


def test_other_parameters_are_refused_and_other_features_are_added(tmp_path):
    write_clips(tmp_path / "in", 3)
    out = tmp_path / "out"

    def run(flags, status=0):
        return spectrail("extract", tmp_path / "in", "-o", out, *flags.split(), status=status)

    run("--features logmel --n-mels 40")
    (out / "notes.txt").write_text("mine")
    before = visible(out)
    for flags, cause in (
        ("--features logmel --n-mels 64", "for logmel, mel.n_mels was 40 and is now 64"),
        ("--features mfcc,logmel", "mel.n_mels was 40 and is now unset"),
        ("--features logmel --n-mels 40 --float16", "float16 was unset and is now true"),
        ("--features logmel --n-mels 40 --format kaldi", "the format was npy and is now kaldi"),
    ):
        assert cause in run(flags, status=2).stderr
    assert visible(out) == before

    assert done_count(run("--features f0")) == 3
    assert done_count(run("--features logmel --n-mels 40 --threads 1 --jobs 2")) == 0
    assert set(index_of(out)[0]["shapes"]) == {"f0", "logmel"}

    run("--features logmel --n-mels 64 --format kaldi --restart")
    assert "the features were logmel" in run("--features f0 --format kaldi", status=2).stderr
    run("--features mel --format webdataset --restart")
    assert set(visible(out)) == {
        "notes.txt",
        "spectrail.json",
        "index.jsonl",
        "features-000000.tar",
    }

    subprocess.run("rm -r out/*", shell=True, cwd=tmp_path, check=True)
    assert done_count(run("--features logmel")) == 3


@pytest.mark.parametrize("name", ["index.jsonl", "spectrail.json", "features-000000.tar"])
def test_a_users_file_is_never_replaced(tmp_path, name):
    clip = write(tmp_path / "a.wav", noise(900))
    (tmp_path / name).write_text("{}")
    words = ["extract", clip, "-o", tmp_path, "--features", "mel", "--format", "webdataset"]
    assert name in spectrail(*words, status=2 if name == "index.jsonl" else 1).stderr
    assert (tmp_path / name).read_text() == "{}"


@pytest.mark.parametrize("form", FORMATS[:3])
def test_a_job_of_journal_version_1_goes_on(tmp_path, form):
    """It was killed after three of its four inputs, with a pack sealed and one open."""
    with tarfile.open(ROOT / "tests/data/jobs.v1.tar.gz") as tar:
        tar.extractall(tmp_path, filter="data")
    write(tmp_path / "in/3.wav", noise(100, 3))
    got, result = waveforms(tmp_path / form, tmp_path / "in", "--format", form, "--hop", 50)
    assert done_count(result) == 1
    assert_equal_arrays(got, {f"{i}.wav": noise(100, i) for i in range(4)})


def test_progress_is_a_bar_on_a_terminal(tmp_path):
    write_clips(tmp_path / "in", 3)
    os.mkfifo(tmp_path / "slow.wav")
    words = ["extract", tmp_path / "in", tmp_path / "slow.wav", "-o", tmp_path / "out"]
    screen, terminal = pty.openpty()
    shown = b""
    options = {"stderr": terminal, "env": {**os.environ, "TERM": "xterm"}}
    with started(*words, "--features", "mel", **options) as process:
        os.close(terminal)
        while b"left" not in shown:
            assert len(shown) < 10_000, shown
            shown += os.read(screen, 1000)
        (tmp_path / "slow.wav").write_text("<html>")
        with suppress(OSError):
            while piece := os.read(screen, 1000):
                shown += piece
        assert process.wait(60) == 1
    assert re.search(rb"\[######--\] 75% 3/4 files, 0\.0 h, \d+x real time, 0:00:\d\d left", shown)
    assert b"\r\x1b[Kerror: " in shown
    assert shown.endswith(b"\r\x1b[K")


def test_progress_is_plain_lines_otherwise(tmp_path):
    write_clips(tmp_path / "in", 3)
    words = ["extract", tmp_path / "in", "-", "-o", tmp_path / "out", "--features", "mel"]
    with started(*words, stdin=subprocess.PIPE) as process:
        assert process.stderr.readline().startswith("progress: 75% 3/4 files, 0.0 h")
