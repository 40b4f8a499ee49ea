"""Models, speeds, statistics and resamplers through each door. tests/peers has their parity."""

import http.server
import io
import json
import os
import pickle
import subprocess
import sys
import threading
from functools import partial

import grpc
import numpy as np
import pytest
import soundfile

import spectrail as package
from spectrail import FeatureExtractor, InvalidArgumentError, SpectrailWarning
from spectrail.v1 import options_pb2
from tests.support.codecs import as_wav, by_ffmpeg
from tests.support.datasets import assert_equal_arrays, index_of, write
from tests.support.extractors import EXTRACTORS
from tests.support.program import error_db, needs_extension, noise, serving, spectrail
from tests.support.service import Stub, analyze_clip, failure

WHISPER = {"feature_extractor_type": "WhisperFeatureExtractor", "chunk_length": 1}
GRANITE = {"feature_extractor_type": "GraniteSpeechFeatureExtractor"}


def model_in(folder, config, name="preprocessor_config.json"):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / name).write_text(json.dumps(config))
    return folder


@pytest.fixture
def whisper(tmp_path):
    return model_in(tmp_path / "whisper", WHISPER)


@needs_extension
def test_whispers_arrays_are_the_preset_on_padded_sound(whisper):
    clip = noise(5000)
    arrays = package.analyze((clip, 16000), model=whisper)
    padded = package.analyze((np.pad(clip, (0, 11000)), 16000), "logmel", preset="whisper")[
        "logmel"
    ]
    np.testing.assert_array_equal(arrays["input_features"], padded.T, strict=True)
    np.testing.assert_array_equal(
        arrays["attention_mask"], (np.arange(100) < 32).astype(np.int32), strict=True
    )
    assert list(package.analyze((clip, 16000), "attention_mask", model=whisper)) == [
        "attention_mask"
    ]


@pytest.mark.parametrize("name", EXTRACTORS)
@needs_extension
def test_every_door_gives_the_same_arrays(tmp_path, address, name):
    model = model_in(tmp_path / "model", {"feature_extractor_type": f"{name}FeatureExtractor"})
    extractor = FeatureExtractor.from_pretrained(model)
    clip, rate_hz = noise(20001), extractor.sampling_rate
    write(tmp_path / "a.wav", clip, rate_hz)
    expected = package.analyze(tmp_path / "a.wav", model=model)
    with package.Client(address) as client:
        assert_equal_arrays(dict(client.analyze(tmp_path / "a.wav", model=model)), dict(expected))
        pieces = list(client.analyze_stream(np.array_split(clip, 7), model=model, sr=rate_hz))
    for key, array in expected.items():
        streamed = np.concatenate([piece[key] for piece in pieces if len(piece.get(key, ())) > 0])
        np.testing.assert_array_equal(streamed, array, strict=True)
    package.extract(tmp_path / "a.wav", tmp_path / "out", model=model)
    for key, array in expected.items():
        np.testing.assert_array_equal(
            np.load(tmp_path / f"out/a.wav.{key}.npy"), array, strict=True
        )
    main = extractor.model_input_names[0]
    np.testing.assert_array_equal(
        extractor(clip, return_tensors="np")[main][0], expected[main], strict=True
    )


@pytest.mark.parametrize("form", ["npy", "webdataset", "parquet"])
@pytest.mark.parametrize("config", [WHISPER, GRANITE])
@needs_extension
def test_each_format_keeps_the_types_and_resumes(tmp_path, form, config):
    model = model_in(tmp_path / "model", config)
    write(tmp_path / "in/a.wav", noise(9000))
    words = [
        "extract",
        tmp_path / "in",
        "-o",
        tmp_path / "out",
        "--model",
        model,
        "--format",
        form,
        "--float16",
    ]
    spectrail(*words)
    write(tmp_path / "in/b.wav", noise(7000))
    assert "1 done" in spectrail(*words).stdout
    rows = list(package.open_dataset(tmp_path / "out"))
    for row, name in zip(rows, "ab", strict=True):
        for key, array in package.analyze(tmp_path / f"in/{name}.wav", model=model).items():
            np.testing.assert_array_equal(
                row[key], array.astype("f2") if array.dtype == "f4" else array, strict=True
            )
    model_in(model, config | {"hop_length": 100})
    assert "model_config.hop_length was 160 and is now 100" in spectrail(*words, status=2).stderr


@needs_extension
def test_a_long_clip_is_cut_with_a_warning_or_split(tmp_path, whisper, address):
    clip = noise(40000)
    write(tmp_path / "a.wav", clip)
    words = ["extract", tmp_path / "a.wav", "--model", whisper, "-o"]
    assert "--if-longer" in spectrail(*words, tmp_path / "cut").stderr
    assert "the window takes 16000" in index_of(tmp_path / "cut")[0]["warnings"][0]
    assert (
        "the window takes 16000"
        in spectrail(*words, tmp_path / "no", "--if-longer", "fail", status=1).stderr
    )
    assert (
        "warning"
        not in spectrail(
            *words, tmp_path / "split", "--if-longer", "split", "--server", address
        ).stderr
    )
    extractor = FeatureExtractor.from_pretrained(whisper)
    for key, array in extractor(np.split(clip, [16000, 32000]), return_attention_mask=True).items():
        np.testing.assert_array_equal(
            np.load(tmp_path / f"split/a.wav.{key}.npy"), array, strict=True
        )
    with pytest.warns(SpectrailWarning, match="longer than the model's window"):
        cut = extractor(clip)
    np.testing.assert_array_equal(
        extractor(clip, truncation=True).input_features, cut.input_features
    )


@pytest.mark.parametrize("name", EXTRACTORS)
@needs_extension
def test_every_extractor_splits(name):
    config = {"feature_extractor_type": f"{name}FeatureExtractor"}
    rate_hz = FeatureExtractor(config).sampling_rate
    options = {"model_config": config, "max_samples": 20000, "if_longer": "split"}
    whole = package.analyze((noise(45000), rate_hz), **options)
    first = package.analyze((noise(45000)[:20000], rate_hz), **options)
    for key, array in whole.items():
        assert len(array) == 3
        np.testing.assert_array_equal(array[:1], first[key])


@pytest.mark.parametrize(
    ("config", "flags", "cause"),
    [
        (
            {"feature_extractor_type": "EncodecFeatureExtractor"},
            [],
            'unknown feature extractor "Encodec',
        ),
        ({"sampling_rate": 16000}, [], "no feature_extractor_type"),
        (WHISPER | {"mel_scale": "htk"}, [], 'has no setting "mel_scale"'),
        (WHISPER | {"padding_side": "left"}, [], 'padding_side = "left"'),
        (WHISPER | {"n_fft": 401}, [], "n_fft = 401"),
        (WHISPER | {"hop_length": "=1"}, [], "hop_length"),
        (WHISPER | {"hop_length": None}, [], "hop_length"),
        (WHISPER | {"feature_size": 1e99}, [], "feature_size"),
        (WHISPER | {"feature_size": 0}, [], "n_mels"),
        ([], [], "JSON object"),
        (WHISPER, ["--features", "logmel"], "its arrays are input_features, attention_mask"),
        (WHISPER, ["--preset", "kaldi"], "a model takes no preset"),
        (WHISPER, ["--sample-rate", "8000"], "the model takes 16000 Hz"),
        (WHISPER, ["--model-arguments", '{"padding": "some"}'], 'padding = "some"'),
        (WHISPER, ["--format", "kaldi"], "holds no masks"),
        (WHISPER, ["--statistics"], "time first"),
    ],
)
def test_what_cannot_be_exact_is_refused_by_name(tmp_path, config, flags, cause):
    model = model_in(tmp_path / "model", config)
    assert (
        cause
        in spectrail(
            "extract", "a.wav", "-o", tmp_path / "out", "--model", model, *flags, status=2
        ).stderr
    )
    assert not (tmp_path / "out").exists()


def test_a_server_fetches_nothing_and_keeps_its_limits(whisper):
    causes = {
        "fetches no model": {"model": str(whisper)},
        "nested too deeply": {"model_config": "[" * 99999},
        "--max-fft-size": {"model_config": json.dumps(WHISPER | {"n_fft": 2048})},
    }
    with serving("--max-fft-size", "1024") as address, grpc.insecure_channel(address) as channel:
        for cause, fields in causes.items():
            config = options_pb2.AnalyzeConfig(pcm={"sample_rate_hz": 16000}, **fields)
            assert cause in failure(partial(analyze_clip, Stub(channel), config, noise(500)))[1]


@needs_extension
def test_processor_configs_and_older_models(tmp_path):
    folder = model_in(tmp_path / "new", GRANITE)
    model_in(folder, {"audio_processor": WHISPER, "processor_class": "X"}, "processor_config.json")
    assert FeatureExtractor.from_pretrained(folder).n_samples == 16000
    folder = model_in(tmp_path / "old", {"do_normalize": False})
    model_in(folder, {"model_type": "hubert"}, "config.json")
    assert FeatureExtractor.from_pretrained(folder).model_input_names[0] == "input_values"
    folder = model_in(tmp_path / "shared", WHISPER | {"image_mean": [0.5]})
    assert (
        FeatureExtractor.from_pretrained(folder, image_mean=None, chunk_length=2).n_samples == 32000
    )


class Hub(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append((self.path, self.headers.get("Authorization")))
        is_there = self.path.endswith("/preprocessor_config.json") and "/missing/" not in self.path
        is_allowed = (
            "/gated/" not in self.path or self.headers.get("Authorization") == "Bearer secret"
        )
        body = json.dumps(WHISPER).encode()
        self.send_response(401 if not is_allowed else 200 if is_there else 404)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@needs_extension
def test_names_are_found_in_the_cache_and_then_on_the_hub(tmp_path):
    write(tmp_path / "a.wav", noise(500))
    cached = tmp_path / "home/hub/models--org--cached"
    model_in(cached / "snapshots/abc", WHISPER | {"feature_size": 40})
    (cached / "refs").mkdir()
    (cached / "refs/main").write_text("abc")
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Hub) as hub:
        hub.requests = []
        threading.Thread(target=hub.serve_forever, daemon=True).start()
        plain = {
            name: value
            for name, value in os.environ.items()
            if "HF_" not in name and "OFFLINE" not in name
        }
        plain |= {
            "HF_HOME": str(tmp_path / "home"),
            "HF_ENDPOINT": f"http://127.0.0.1:{hub.server_port}",
        }

        def run(name, status=0, **variables):
            words = ["extract", "a.wav", "-o", "out", "--restart", "--model", name]
            result = spectrail(*words, status=status, env=plain | variables, cwd=tmp_path)
            return (
                result.stderr if status else len(np.load(tmp_path / "out/a.wav.input_features.npy"))
            )

        assert run("org/cached") == run("org/cached@abc") == 40
        assert "the hub is switched off" in run("org/other", 2, HF_HUB_OFFLINE="1")
        for name in ("../up/there", "a/b/c", "org/x?y", "org/x@../y"):
            assert "no name such as" in run(name, 2)
        assert hub.requests == []
        assert run("org/other@v2") == 80
        assert hub.requests[-1] == ("/org/other/resolve/v2/preprocessor_config.json", None)
        assert "has no preprocessor_config.json" in run("org/missing", 2)
        assert "needs HF_TOKEN" in run("org/gated", 2)
        (tmp_path / "home/token").write_text("secret\n")
        assert run("org/gated") == 80
        assert "secret" not in (tmp_path / "out/spectrail.json").read_text()
        # As the first call of a process, since nothing else may have to load the HTTP module.
        for number, call in enumerate(
            ["analyze('a.wav', model='org/0')", "FeatureExtractor.from_pretrained('org/1')"]
        ):
            code = f"import spectrail; spectrail.{call}"
            subprocess.run([sys.executable, "-c", code], env=plain, cwd=tmp_path, check=True)
            assert hub.requests[-1][0] == f"/org/{number}/resolve/main/preprocessor_config.json"
        hub.shutdown()


@needs_extension
def test_the_class_needs_no_transformers_and_follows_its_attributes(whisper):
    code = "import sys, spectrail; "
    code += "spectrail.FeatureExtractor.from_pretrained(sys.argv[1])([0.1] * 500); "
    code += "assert not {'transformers', 'torch', 'grpc'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code, whisper], check=True)
    extractor = FeatureExtractor.from_pretrained(whisper)
    extractor.chunk_length = 2
    again = pickle.loads(pickle.dumps(extractor))
    clips = [noise(900), noise(3000)]
    assert again(clips).input_features.shape == (2, 80, 200)
    np.testing.assert_array_equal(again(clips, jobs=2).input_features, again(clips).input_features)
    with pytest.raises(AttributeError, match="n_samples follows"):
        extractor.n_samples = 5
    with pytest.raises(InvalidArgumentError, match="takes 16000 Hz"):
        extractor(clips, sampling_rate=8000)
    with pytest.raises(InvalidArgumentError, match="mono clips"):
        extractor([noise((500, 2))])
    with pytest.raises(InvalidArgumentError, match="NaN") as caught:
        extractor([noise(500), np.full(500, np.nan)])
    assert caught.value.__notes__ == ["in clip 1 of the batch"]


@pytest.mark.parametrize("flags", [[], ["--deltas", "1", "--stack", "2"]])
def test_a_jobs_statistics_normalise_its_features(tmp_path, flags):
    for index in range(3):
        write(tmp_path / f"in/{index}.wav", noise(9000, index) / (1 + index))
    words = [
        "extract",
        tmp_path / "in",
        "--features",
        "logmel,mfcc",
        "--preset",
        "kaldi",
        "--statistics",
        *flags,
    ]
    spectrail(*words, "-o", tmp_path / "first")
    cmvn = tmp_path / "first/statistics.npz"
    spectrail(*words, "-o", tmp_path / "second", "--cmvn", cmvn)
    statistics = np.load(tmp_path / "second/statistics.npz")
    for name in ("logmel", "mfcc"):
        np.testing.assert_allclose(statistics[f"{name}.mean"], 0, atol=1e-5)
        np.testing.assert_allclose(statistics[f"{name}.variance"], 1, atol=1e-5)
    options = {"preset": "kaldi", "cmvn": cmvn} | ({"deltas": 1, "stack": 2} if flags else {})
    got = package.analyze(tmp_path / "in/0.wav", "mfcc", **options)["mfcc"]
    np.testing.assert_array_equal(got, np.load(tmp_path / "second/0.wav.mfcc.npy"))
    with pytest.raises(InvalidArgumentError, match="no statistics of mel"):
        package.analyze(tmp_path / "in/0.wav", "mel", **options)
    with pytest.raises(InvalidArgumentError, match="a frame of logmel has 30"):
        package.analyze(tmp_path / "in/0.wav", "logmel", n_mels=30, **options)


def test_speeds_move_a_tone_and_join_an_earlier_job(tmp_path):
    times_s = np.arange(44100) / 44100
    write(tmp_path / "a.wav", np.float32(0.5 * np.sin(2 * np.pi * 1000 * times_s)), 44100)
    words = [
        "extract",
        tmp_path / "a.wav",
        "-o",
        tmp_path / "out",
        "--features",
        "waveform",
        "--sr",
        "16000",
    ]
    spectrail(*words)
    spectrail(*words, "--speeds", "0.9,0.95,1,1.1", "--statistics")
    for speed, suffix in ((0.9, "-sp0.9"), (0.95, "-sp0.95"), (1, ""), (1.1, "-sp1.1")):
        got = np.load(tmp_path / f"out/a.wav.waveform{suffix}.npy")
        expected = 0.5 * np.sin(
            2 * np.pi * 1000 * speed * np.arange(np.ceil(16000 / speed)) / 16000
        )
        assert got.shape == expected.shape
        assert error_db(got[400:-400], expected[400:-400]) < -100
        assert f"waveform{suffix}.mean" in np.load(tmp_path / "out/statistics.npz")
    for speeds, cause in (("0.333", "hundredths"), ("1,1", "given twice"), ("nan", "nan")):
        assert cause in spectrail(*words, "--speeds", speeds, status=2).stderr


@pytest.mark.parametrize("count", [700, 20000, 20001, 20002])
@pytest.mark.parametrize(
    ("from_hz", "to_hz"), [(44100, 16000), (48000, 16000), (8000, 22050), (44101, 16000)]
)
def test_ffmpegs_resampler(from_hz, to_hz, count):
    soundfile.write(file := io.BytesIO(), noise((count, 2)), from_hz, "FLOAT", format="WAV")
    expected = np.frombuffer(
        by_ffmpeg(file.getvalue(), f"-ar {to_hz} -f f32le"), np.float32
    ).reshape(-1, 2)
    options = {"sample_rate_hz": to_hz, "resampler": "ffmpeg", "all_channels": True}
    got = package.analyze(file.getvalue(), "waveform", **options)["waveform"]
    assert error_db(got, expected) < -110
    chunks = [(chunk, from_hz) for chunk in np.array_split(noise((count, 2)), 9)]
    pieces = package.analyze_stream(chunks, "waveform", channels_first=False, **options)
    np.testing.assert_array_equal(np.concatenate([piece["waveform"] for piece in pieces]), got)


def test_a_long_file_is_normalised_from_a_spool(tmp_path):
    clip = noise(2_500_000) + np.linspace(0, 1, 2_500_000, dtype=np.float32)
    soundfile.write(tmp_path / "a.wav", clip, 16000, "FLOAT")
    options = {"preset": "wenet", "remove_dc": True, "unit_variance": True}
    got = package.analyze(tmp_path / "a.wav", "waveform,logmel", normalize="bands", **options)
    assert error_db(got["waveform"], (clip - clip.mean(dtype=float)) / clip.std(dtype=float)) < -130
    plain = package.analyze((got["waveform"], 16000), "logmel", preset="wenet")["logmel"].astype(
        float
    )
    assert error_db(got["logmel"], (plain - plain.mean(0)) / plain.std(0)) < -110
    flags = ["--preset=wenet", "--remove-dc", "--unit-variance", "--normalize=bands", "--threads=2"]
    spectrail("extract", tmp_path / "a.wav", "-o", tmp_path / "out", "--features", "logmel", *flags)
    np.testing.assert_array_equal(np.load(tmp_path / "out/a.wav.logmel.npy"), got["logmel"])


def test_griffin_lim_refuses_frames_that_it_cannot_undo():
    assert (
        len(
            package.transform(
                as_wav(noise(5000)), "rebuild", features="logmel", preset="hifigan"
            ).samples
        )
        > 0
    )
    with pytest.raises(InvalidArgumentError, match="Griffin-Lim takes no options"):
        package.transform(as_wav(noise(5000)), "rebuild", features="logmel", preset="nemo")
