"""Results with their labels: in Parquet, in Kaldi's files, and through open_dataset."""

import pickle

import kaldiio
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import spectrail as package
from tests.support.datasets import FORMATS, index_of, visible, write, write_lines
from tests.support.program import needs_extension, noise, spectrail

CLIPS = [noise(300 + 900 * index, index) for index in range(7)]
OPTIONS = {"preset": "kaldi", "n_mels": 9}


def job(folder, rows, form, features="logmel,waveform", **options):
    for index, samples in enumerate(CLIPS):
        write(folder / f"{index}.wav", samples)
    manifest = write_lines(
        folder / "m.jsonl", *({"path": f"{i}.wav"} | row for i, row in enumerate(rows))
    )
    options = {"format": form, "pack_input_count": 3, "backend": "cpu", **OPTIONS, **options}
    assert package.extract(manifest, folder / "out", features, **options).failed == 0
    return folder / "out"


@needs_extension
def test_all_parquet_files_have_the_columns_of_all_labels(tmp_path):
    rows = [{"n": 1, "tags": [], "name": "x"}, {"n": None}, {"mixed": 1}, {"n": 2.5, "tags": ["a"]}]
    rows += [{"mixed": "one"}, {"who": {"age": 3}}, {"who": {"sex": "f"}, "ok": True, "logmel": 0}]
    files = sorted(job(tmp_path, rows, "parquet").glob("*.parquet"))
    assert len(files) == 3
    table = pa.concat_tables(map(pq.read_table, files)).sort_by("name")
    assert table["n"].to_pylist() == [1.0, None, None, 2.5, None, None, None]
    assert table["tags"].to_pylist()[:4] == [[], None, None, ["a"]]
    assert table["mixed"].to_pylist()[2:5] == ["1", None, "one"]
    assert table["who"].to_pylist()[5:] == [{"age": 3, "sex": None}, {"age": None, "sex": "f"}]
    assert (table["label_name"][0].as_py(), table["label_logmel"][6].as_py()) == ("x", 0)
    assert table.schema.field("warnings").type.value_type == pa.string()
    for row, samples in zip(table.to_pylist(), CLIPS, strict=True):
        np.testing.assert_array_equal(np.float32(row["waveform"]), samples)
    before = visible(tmp_path / "out")
    assert visible(job(tmp_path, rows, "parquet")).keys() == before.keys()


@needs_extension
def test_kaldi_gets_its_labels_and_keys_without_blanks(tmp_path):
    names = ["a\u00a0b", "c\u3000d", "e\u2028f", "g\u0085h", "i j"]
    rows = [
        {"id": name, "sentence": f"say\n{i}", "spk_id": f"s {i % 2}"}
        for i, name in enumerate(names)
    ]
    out = job(tmp_path, rows, "kaldi", name_field="id")
    keys = [row["key"] for row in index_of(out)]
    assert all(len(key.split()) == 1 for key in keys)
    assert list(kaldiio.load_scp(str(out / "logmel.scp"))) == keys
    assert (out / "text").read_text().splitlines() == [f"{k} say {i}" for i, k in enumerate(keys)]
    assert (out / "utt2spk").read_text().splitlines()[1] == f"{keys[1]} s%201"
    assert (out / "spk2utt").read_text().splitlines()[1] == f"s%201 {keys[1]} {keys[3]}"


@needs_extension
def test_a_text_file_of_the_users_is_not_replaced(tmp_path, caplog):
    write_lines(tmp_path / "out/text", "mine")
    for restart in (False, True):
        assert (
            job(tmp_path, [{"text": "x"}], "kaldi", restart=restart) / "text"
        ).read_text() == "mine\n"
    assert "not this job's" in caplog.text


@pytest.mark.parametrize("form", FORMATS)
@needs_extension
def test_open_dataset(tmp_path, form):
    rows = [{"text": f"t{index}"} for index in range(7)]
    for shard in ("0/2", "1/2"):
        out = job(tmp_path, rows, form, shard=shard)
    dataset = pickle.loads(pickle.dumps(package.open_dataset(out)))
    assert len(dataset) == 7
    for index in (3, 0, -1, 1, 2, 5, 4):
        sample = dataset[index]
        number = int(sample["name"][0])
        assert sample["text"] == f"t{number}"
        assert sample["duration_s"] == dataset.durations_s[index] == len(CLIPS[number]) / 16000
        np.testing.assert_array_equal(sample["waveform"], CLIPS[number], strict=True)
        expected = package.analyze((CLIPS[number], 16000), "logmel", **OPTIONS)["logmel"]
        np.testing.assert_array_equal(sample["logmel"], expected, strict=True)
    with pytest.raises(IndexError):
        dataset[7]

    def texts(**options):
        return [sample["text"] for sample in dataset.stream(**options)]

    assert sorted(texts()) == [row["text"] for row in rows]
    assert texts(shuffle=4) == texts(shuffle=4) != texts(shuffle=4, seed=1)
    assert sorted(texts(shuffle=2, part=(0, 2)) + texts(shuffle=2, part=(1, 2))) == sorted(texts())
    assert "waveform" not in package.open_dataset(out, "logmel")[0]
    job(tmp_path, rows[:1], form, shard="0/2", prune=True)
    with pytest.raises(package.InvalidArgumentError, match="has changed"):
        dataset[0]


@pytest.mark.parametrize("form", ["npy", "webdataset", "parquet"])
@needs_extension
def test_models_channels_and_halves_come_back(tmp_path, form):
    options = {"float16": True, "all_channels": True, "statistics": True}
    sample = package.open_dataset(job(tmp_path, [{}] * 7, form, "logmel,stft", **options))[4]
    expected = package.analyze(
        (CLIPS[4][:, None], 16000), "logmel,stft", all_channels=True, **OPTIONS
    )
    np.testing.assert_array_equal(sample["logmel"], np.float16(expected["logmel"]), strict=True)
    np.testing.assert_array_equal(sample["stft"].stft, expected["stft"].stft)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("-o out --features logmel --lhotse --format parquet", "npy and kaldi"),
        ("-o out --features f0 --lhotse", "mel, logmel or mfcc"),
        ("-o s3://b/x --features mel", "only shards"),
        ("-o https://127.0.0.1/x --features mel --format parquet", "no other URL"),
    ],
)
def test_what_cannot_be_stored_is_refused_at_once(tmp_path, flags, cause):
    assert cause in spectrail("extract", "x", *flags.split(), status=2, cwd=tmp_path).stderr
    assert not list(tmp_path.iterdir())
