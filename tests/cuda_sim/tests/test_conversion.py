"""A GPU decodes, mixes and resamples what the host would, to the same result."""

import io
import json
import shutil

import numpy as np
import pytest
import soundfile

import spectrail as package
from tests.support.codecs import as_wav, by_ffmpeg, sound
from tests.support.datasets import assert_equal_arrays, index_of, stored
from tests.support.gpu import SIMULATED_MODULE, machine
from tests.support.program import error_db, noise, serving, spectrail

STEREO = sound(0.3)
FLAC_FLAGS = [
    *(f"-ch_mode {mode}" for mode in ("indep", "left_side", "right_side", "mid_side")),
    "-lpc_type none",
    *(f"-lpc_type fixed -min_prediction_order {n} -max_prediction_order {n}" for n in range(5)),
    *(f"-min_prediction_order {n} -max_prediction_order {n}" for n in (1, 12, 13, 32)),
    "-frame_size 17",
    "-frame_size 4000 -min_partition_order 5 -max_partition_order 5",
    "-ac 1",
    "-ac 6",
    "-sample_fmt s32",
]


def flac(samples, flags="", subtype="PCM_24"):
    return by_ffmpeg(as_wav(samples, subtype), f"-f flac -sample_fmt s16 {flags}")


def run(folder, contents, backend, *flags, status=0):
    """Gives the waveforms, the rows of the index, and what the simulator has counted."""
    (folder / "in").mkdir(exist_ok=True)
    for name, content in contents.items():
        (folder / "in" / name).write_bytes(content)
    out, report = folder / backend, folder / "report.json"
    words = ["extract", folder / "in", "-o", out, "--features", "waveform", *flags]
    shutil.rmtree(out, ignore_errors=True)  # --restart would add a trial to the counts
    env = machine() | {"SPECTRAIL_SIM_REPORT": str(report)}
    result = spectrail(*words, "--backend", backend, env=env, status=status)
    assert backend == "cpu" or "cuda:0" in result.stdout
    rows = {row["name"]: row for row in index_of(out)}
    return stored(out), rows, json.loads(report.read_text()) if report.exists() else None


def read(content):
    return soundfile.read(io.BytesIO(content), dtype="float32", always_2d=True)[0]


def test_every_kind_of_flac_frame_has_libflacs_bits(tmp_path):
    contents = {f"{i}.flac": flac(STEREO, flags) for i, flags in enumerate(FLAC_FLAGS)}
    contents["wasted.flac"] = flac(np.round(STEREO * 64) / 64)
    contents["constant.flac"] = flac(np.full((5000, 2), 0.25))
    contents["loud.flac"] = flac(np.sign(noise((5000, 2))) * (1 - 2**-15), subtype="PCM_16")
    contents["noise.flac"] = flac(2 * noise((5000, 2)), "-sample_fmt s32")
    for subtype in ("PCM_S8", "PCM_16", "PCM_24"):
        soundfile.write(file := io.BytesIO(), STEREO, 22050, subtype, format="FLAC")
        contents[f"{subtype}.flac"] = file.getvalue()
    found, rows, _ = run(tmp_path, contents, "cuda", "--all-channels")
    assert_equal_arrays(found, {name: read(content) for name, content in contents.items()})
    assert rows == run(tmp_path, contents, "cpu", "--all-channels")[1]


@pytest.mark.skipif(not SIMULATED_MODULE, reason="only the simulator counts")
@pytest.mark.parametrize("name", ["a.flac", "a.wav"])
def test_a_file_goes_up_as_it_is_stored(tmp_path, name):
    def uploaded_bytes_and_size(seconds):
        content = flac(sound(seconds)) if name == "a.flac" else as_wav(sound(seconds), "PCM_16")
        return np.array([run(tmp_path, {name: content}, "cuda")[2]["uploaded_bytes"], len(content)])

    uploaded_bytes, size = uploaded_bytes_and_size(2) - uploaded_bytes_and_size(1)
    assert 0.98 * size < uploaded_bytes < 1.02 * size


@pytest.mark.parametrize("memory_mib", ["16", "1000"])
def test_the_hosts_decoder_takes_over_at_anything_unusual(tmp_path, memory_mib):
    whole = flac(sound(1.5), "-frame_size 1000")
    contents = {"joined.flac": whole + whole, "tagged.flac": whole + b"TAG" + bytes(125)}
    for i, at in enumerate(np.random.default_rng(1).integers(9000, len(whole), 5)):
        contents[f"flipped{i}.flac"] = whole[:at] + bytes([whole[at] ^ 1 << i]) + whole[at + 1 :]
        contents[f"cut{i}.flac"] = whole[:at]
        contents[f"gap{i}.flac"] = whole[: at - 300] + whole[at:]
    flags = ["--all-channels", "--device-memory", memory_mib]
    expected, expected_rows, _ = run(tmp_path, contents, "cpu", *flags)
    found, rows, _ = run(tmp_path, contents, "cuda", *flags)
    assert_equal_arrays(found, expected)
    assert rows == expected_rows
    assert all(rows[f"flipped{i}.flac"]["warnings"] for i in range(5))


def with_checksum(frame):
    crc = 0
    for byte in frame:
        crc ^= byte << 8
        for _ in range(8):
            crc = (crc << 1 ^ (0x8005 if crc & 0x8000 else 0)) & 0xFFFF
    return bytes(frame) + crc.to_bytes(2)


def test_any_frame_with_a_right_checksum_is_read_as_the_host_reads_it(tmp_path):
    random, contents = np.random.default_rng(2), {}
    for kind, flags in enumerate([*FLAC_FLAGS[:6], "-sample_fmt s32"]):
        whole = flac(STEREO[:64], flags)
        begin = whole.index(b"\xff\xf8", 8000)
        assert with_checksum(whole[begin:-2]) == whole[begin:]
        for i in range(60):
            frame = bytearray(whole[begin:-2])
            # Past its header, and mostly in the first subframe's.
            frame[random.integers(7, 30 if i % 3 else len(frame))] ^= 1 << random.integers(8)
            contents[f"{kind}-{i}.flac"] = whole[:begin] + with_checksum(frame)
    expected, expected_rows, _ = run(tmp_path, contents, "cpu", "--all-channels", status=1)
    found, rows, _ = run(tmp_path, contents, "cuda", "--all-channels", status=1)
    assert len(expected) > 100
    assert_equal_arrays(found, expected)
    assert rows == expected_rows


@pytest.mark.parametrize("flags", [[], ["--channel", "1"], ["--all-channels"]])
def test_mixing_and_resampling_equal_the_hosts(tmp_path, flags):
    contents = {
        f"{rate_hz}-{count}.wav": as_wav(STEREO[:count], "PCM_16", rate_hz)
        for rate_hz in (8000, 16000, 44100, 48000, 16001)
        for count in (3, 701, 9001)
    }
    contents["cancels.wav"] = as_wav(np.outer(STEREO[:, 0], [1, -1]), "FLOAT", 16000)
    contents["steps.flac"] = flac(sound(2))  # several, with so little memory
    words = ["--sample-rate", "16000", "--device-memory", "16", *flags]
    expected, expected_rows, _ = run(tmp_path, contents, "cpu", *words)
    found, rows, _ = run(tmp_path, contents, "cuda", *words)
    assert rows == expected_rows
    assert bool(rows["cancels.wav"]["warnings"]) == (not flags)
    for name, samples in expected.items():
        np.testing.assert_allclose(found[name], samples, rtol=0, atol=1e-6, err_msg=name)


def test_int16_goes_up_and_float16_comes_down_through_a_server():
    samples = (noise(4001) * 20000).astype(np.int16)
    expected = package.analyze((samples, 16000), "logmel,f0", preset="kaldi", n_mels=23)
    with serving("--backend", "cuda", env=machine()) as address, package.Client(address) as client:
        options = {"preset": "kaldi", "n_mels": 23, "send_float16": True}
        found = client.analyze((samples, 16000), "logmel,f0", **options)
    assert (found.backends, found["logmel"].dtype) == (["cuda:0"], np.float16)
    assert error_db(found["logmel"].astype(np.float32), expected["logmel"]) < -70
    assert found["f0"].shape == expected["f0"].shape


@pytest.mark.parametrize(
    "flags",
    [
        ["--resampler", "ffmpeg", "--sample-rate", "16000"],
        ["--resampler", "torchaudio", "--sample-rate", "16001", "--all-channels"],
        ["--max-samples", "4000", "--if-longer", "split", "--remove-dc"],
    ],
)
def test_other_resamplers_and_windows_follow_the_devices_decoder(tmp_path, flags):
    contents = {"a.flac": flac(STEREO)}
    expected, _, _ = run(tmp_path, contents, "cpu", *flags)
    actual, _, _ = run(tmp_path, contents, "cuda", *flags)
    assert error_db(actual["a.flac"], expected["a.flac"]) < -120
