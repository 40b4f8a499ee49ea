"""`spectrail design` and the Design call."""

import json

import grpc
import numpy as np
import pytest
from scipy import signal

from spectrail.v1 import design_pb2 as design_pb
from tests.support.program import spectrail
from tests.support.service import failure

EXAMPLE = "bands --bands octave --complex --n-fft 256 --filter-length 127 --attenuation 80"


def design(words, status=0):
    return spectrail("design", *words.split(), status=status)


def test_smiths_example_as_json_here_and_through_a_server(address):
    answer = design(f"{EXAMPLE} --json").stdout
    assert design(f"{EXAMPLE} --json --server {address}").stdout == answer
    bank = json.loads(answer)["bands"]["bank"]
    assert bank["transition_bins"] == 7
    assert [band["ifft_size"] for band in bank["bands"]] == [32, 32, 32, 64, 128, 256]
    assert [band["first_bin"] + 1 for band in bank["bands"][1:]] == [8, 16, 32, 64, 128]
    assert [band["ifft_first_bin"] + 1 for band in bank["bands"][1:]] == [1, 9, 25, 57, 1]
    assert bank["bands"][3]["rate_hz"] == 44100 / 4
    assert all(-120 < band["stop_band_db"] < -80 for band in bank["bands"])


def test_an_optimal_prototype_shows_its_gain_over_the_window_method():
    words = "bands --band-edges 300,1000,4000 --window optimal --attenuation 90 --transition 100"
    answer = json.loads(design(f"{words} --json").stdout)["bands"]
    worst_db = max(band["stop_band_db"] for band in answer["bank"]["bands"])
    assert worst_db < min(-90, answer["window_method_stop_band_db"] - 1)
    assert answer["bank"]["transition_bins"] * 44100 / answer["bank"]["n_fft"] <= 100
    gain_db = answer["window_method_stop_band_db"] - worst_db
    assert f"a gain of {gain_db:.1f} dB over the Chebyshev window" in design(words).stdout
    too_wide = design("bands --band-edges 300,400 --transition 5000", status=2)
    assert "no wider than the narrowest band" in too_wide.stderr


def test_the_oversampling_sets_the_inverse_ffts_and_too_little_is_warned_of():
    for factor, sizes in ((1, [16, 16, 16, 32, 64, 128]), (4, [64, 32, 64, 128, 256, 256])):
        answer = json.loads(design(f"{EXAMPLE} --oversampling {factor} --json").stdout)
        assert [band["ifft_size"] for band in answer["bands"]["bank"]["bands"]] == sizes
        assert ["transitions alias" in text for text in answer["warnings"]] == [True] * (
            factor == 1
        )


def test_the_table_has_a_row_for_each_band():
    rows = design("bands").stdout.split("\n\n")[1].splitlines()[1:]
    assert len(rows) == 31
    assert [round(float(hz)) for hz in rows[17].split()[1:4:2]] == [891, 1122]


@pytest.mark.parametrize(
    ("name", "scipy_name"), [("kaiser:8", ("kaiser", 8)), ("chebyshev:60", ("chebwin", 60))]
)
@pytest.mark.parametrize("length", [33, 64])
def test_a_windows_report_agrees_with_scipy(name, scipy_name, length):
    words = f"window --window {name} --symmetric --win-length {length} --hop 6 --json"
    report = json.loads(design(words).stdout)["window"]
    window = signal.get_window(scipy_name, length, fftbins=False)
    for key, samples in [("overlap_add", window), ("weighted_overlap_add", window**2)]:
        sums = [samples[n::6].sum() for n in range(6)]
        assert (report[key]["min"], report[key]["max"]) == pytest.approx((min(sums), max(sums)))
        transform = np.abs(np.fft.rfft(samples, 6 << 14)) / samples.sum()
        alias_db = 20 * np.log10(transform[1 << 13 :].max())
        assert report[key]["alias_db"] == pytest.approx(alias_db, abs=0.01)
        exact_hop = report[key]["exact_hop"]
        assert signal.check_COLA(samples, length, length - exact_hop)


def test_an_unsafe_hop_gets_a_warning():
    hamming = "window --window hamming --win-length 32"
    result = design(f"{hamming} --hop 16")
    assert "1.08 to 1.08" in result.stdout
    assert "safe up to a hop of 8" in result.stderr
    assert design(f"{hamming} --hop 8").stderr == ""
    assert "safe up to a hop of 5" in design(f"{hamming} --hop 8 --weighted").stderr


def test_a_long_window_is_nyquist_only_in_portnoffs_form():
    assert "Nyquist(16): no" in design("window --n-fft 16 --win-length 128").stdout
    assert "Nyquist(16): yes" in design("window --n-fft 16 --win-length 128 --portnoff").stdout


def test_a_wrong_question_is_named(stub):
    assert "an n_fft of 65536 would" in design("bands --n-fft 4096", status=2).stderr
    assert "unknown window" in design("window --window box", status=2).stderr
    for question in ({}, {"bands": {}}, {"window": {"stft": {"hop": -1}}}):
        request = design_pb.DesignRequest(**question)
        assert failure(lambda r=request: stub.Design(r))[0] == grpc.StatusCode.INVALID_ARGUMENT
