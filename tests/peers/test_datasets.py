"""Datasets that lhotse and Hugging Face write, and our results in their readers and in torch."""

import datasets
import lhotse
import numpy as np
import pytest
import torch
from torch.utils.data import DataLoader

import spectrail
from tests.support.datasets import as_file, assert_equal_arrays, stored, write, write_lines
from tests.support.docs import python_examples
from tests.support.program import noise

CLIPS = [noise(8000 + 777 * index, index) for index in range(12)]


def job(folder, form, preset="whisper", **options):
    for index, samples in enumerate(CLIPS):
        path = write(folder / f"{index:02}.wav", samples)
    path.write_bytes(path.read_bytes()[:-4000])  # only the last has a warning
    rows = [
        {"path": f"{i:02}.wav", "text": f"say {i}", "speaker": i % 2, "x": 1} for i in range(12)
    ]
    manifest = write_lines(folder / "m.jsonl", *rows)
    options |= {"format": form, "preset": preset, "pack_input_count": 7, "backend": "cpu"}
    assert spectrail.extract(manifest, folder / "out", "logmel", **options).done == 12
    return folder / "out"


@pytest.mark.parametrize(("form", "ending"), [("webdataset", "tar"), ("parquet", "parquet")])
def test_datasets_loads_the_shards(tmp_path, form, ending):
    out = job(tmp_path, form)
    rows = datasets.load_dataset(
        form, data_files=f"{out}/*.{ending}", split="train", cache_dir=tmp_path / "cache"
    )
    rows = [row | row.get("json", {}) | row.get("json", {}).get("fields", {}) for row in rows]
    assert [row["text"] for row in rows] == [f"say {index}" for index in range(12)]
    assert [bool(row["warnings"]) for row in rows] == [False] * 11 + [True]
    got = {row["name"]: np.float32(row.get("logmel", row.get("logmel.npy"))) for row in rows}
    assert_equal_arrays(got, stored(out, "logmel"))


def test_parquet_that_datasets_has_written(tmp_path):
    columns = {"audio": [{"bytes": as_file(x), "path": None} for x in CLIPS], "label": [0, 1] * 6}
    kinds = datasets.Features(audio=datasets.Audio(), label=datasets.ClassLabel(names=["a", "b"]))
    datasets.Dataset.from_dict(columns).cast(kinds).to_parquet(tmp_path / "x.parquet")
    spectrail.extract(tmp_path / "x.parquet", tmp_path / "out", "waveform", backend="cpu")
    for index, sample in enumerate(spectrail.open_dataset(tmp_path / "out")):
        np.testing.assert_array_equal(sample["waveform"], CLIPS[index])
        assert sample["label"] == index % 2
    assert index == 11


@pytest.mark.parametrize("form", ["npy", "kaldi"])
@pytest.mark.parametrize("preset", ["whisper", "kaldi", "librosa"])
def test_lhotse_loads_the_features(tmp_path, form, preset):
    out = job(tmp_path, form, preset, lhotse=True)
    cuts = lhotse.load_manifest(out / "cuts-logmel.jsonl")
    lhotse.validate(cuts, read_data=True)
    assert_equal_arrays({cut.id: cut.load_features() for cut in cuts}, stored(out, "logmel"))
    batch = lhotse.dataset.K2SpeechRecognitionDataset()[cuts]
    assert sorted(batch["supervisions"]["text"]) == sorted(f"say {index}" for index in range(12))
    said = cuts["03.wav"].supervisions[0]
    assert (said.speaker, said.custom) == ("1", {"x": 1})


def test_manifests_that_lhotse_has_written(tmp_path):
    recording = lhotse.Recording.from_file(write(tmp_path / "r.wav", noise((48000, 2))))
    said = [
        lhotse.SupervisionSegment(f"s{i}", "r", 0.31 * i, 1.07, channel=i % 2, text=f"t{i}")
        for i in range(4)
    ]
    recordings, supervisions = lhotse.RecordingSet([recording]), lhotse.SupervisionSet(said)
    whole = lhotse.CutSet.from_manifests(recordings, supervisions)
    cuts = whole.trim_to_supervisions(keep_overlapping=False).to_eager()
    windows = whole.cut_into_windows(1.1).to_eager()
    for name, items in {
        "recordings": recordings,
        "supervisions": cuts,
        "cuts": cuts,
        "windows": windows,
    }.items():
        (supervisions if name == "supervisions" else items).to_file(
            path := tmp_path / f"{name}.jsonl.gz"
        )
        spectrail.extract(path, tmp_path / name, "waveform", all_channels=True, backend="cpu")
        assert_equal_arrays(stored(tmp_path / name), {x.id: x.load_audio().T for x in items})


@pytest.mark.parametrize("is_streamed", [False, True])
def test_a_loader_gives_padded_batches(tmp_path, is_streamed):
    out = job(tmp_path, "parquet")
    dataset, expected = spectrail.open_dataset(out), stored(out, "logmel")
    source = dataset.stream(shuffle=3) if is_streamed else dataset
    got = {}
    for batch in DataLoader(source, 4, num_workers=2, collate_fn=spectrail.collate):
        assert batch["logmel"].shape[1] == batch["logmel_lengths"].max()
        assert batch["speaker"].dtype == torch.int64
        for name, rows, length in zip(
            batch["name"], batch["logmel"], batch["logmel_lengths"], strict=True
        ):
            assert name not in got
            assert not rows[length:].any()
            got[name] = rows[:length].numpy()
    assert_equal_arrays(got, expected)


def test_the_manuals_example(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write(tmp_path / "speech.flac", noise(16000))
    (example,) = (block for block in python_examples("python.md") if "open_dataset" in block)
    exec(example, {"spectrail": spectrail})
    assert "torch.Size([1, 100, 80]) tensor([100]) ['speech.flac']" in capsys.readouterr().out
