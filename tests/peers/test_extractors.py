"""FeatureExtractor and --model against the extractors of transformers."""

import numpy as np
import pytest
import soundfile
import torch
import transformers

import spectrail
from tests.support import program
from tests.support.extractors import EXTRACTORS, call

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
each_extractor = pytest.mark.parametrize("name", EXTRACTORS)
OWN_PADDING = {"AST", "Clap", "GraniteSpeech"}
PAD_FRAMES = {"FunAsrNano", "SeamlessM4T", "Speech2Text", "SpeechT5"}
# transformers still counts the frames that truncation takes from these, so that cannot be compared.
ONLY_PAD = {"CohereAsr", "NemotronAsrStreaming", "Parakeet", "Phi4Multimodal"}


@pytest.fixture
def both(tmp_path):
    def load(name, **settings):
        kind = getattr(transformers, f"{name}FeatureExtractor")
        kind(**EXTRACTORS[name][0] | settings).save_pretrained(tmp_path)
        return spectrail.FeatureExtractor.from_pretrained(tmp_path), kind.from_pretrained(tmp_path)

    return load


def assert_same_array(ours, theirs, key):
    ours, theirs = np.asarray(ours), np.asarray(theirs)
    assert (ours.shape, ours.dtype) == (theirs.shape, theirs.dtype), key
    if theirs.dtype.kind != "f":
        np.testing.assert_array_equal(ours, theirs, key)
        return
    # float32's rounding shows in the few bands that lie far under their frame's peak.
    errors = np.abs(ours - theirs) / np.ptp(theirs)
    assert np.quantile(errors, 0.999) < 1e-4, key
    assert errors.max() < 3e-3, key


def assert_same(ours, theirs):
    assert ours.keys() == theirs.keys()
    for key, value in theirs.items():
        assert isinstance(ours[key], torch.Tensor) == isinstance(value, torch.Tensor), key
        if key == "audio_chunk_index":
            assert ours[key] == value
        else:
            assert_same_array(ours[key], value, key)


def compare(name, pair, clips, **arguments):
    results = []
    for extractor in pair:
        np.random.seed(1)  # noqa: NPY002 (CLAP draws from it)
        results.append(call(name, extractor, [clip.copy() for clip in clips], **arguments))
    assert_same(*results)


@each_extractor
@pytest.mark.parametrize("is_changed", [False, True])
def test_ragged_batches_and_lone_clips(both, speak, name, is_changed):
    _, changes, arguments = EXTRACTORS[name]
    pair = both(name, **changes if is_changed else {})
    clips = speak(pair[1].sampling_rate)
    compare(name, pair, clips, **arguments)
    compare(name, pair, [clips[0][:-81], clips[1][:-160], clips[2][:-1]], **arguments)
    compare(name, pair, clips[2:], **arguments)
    compare(name, pair, [clips[0][5000:8000], clips[1][5000:7321]], **arguments)


@pytest.mark.parametrize("name", sorted(EXTRACTORS.keys() - OWN_PADDING))
def test_padding_and_truncation(both, speak, name):
    pair = both(name)
    rate_hz = pair[1].sampling_rate
    clips = speak(rate_hz)
    second = {"FunAsrNano": 17, "SpeechT5": 63}.get(name, 100) if name in PAD_FRAMES else rate_hz
    extra = {"return_noise": False} if name == "UnivNet" else {}
    cases = [
        {"padding": "max_length", "max_length": 7 * second + 1, "truncation": False},
        {
            "padding": "longest",
            "pad_to_multiple_of": second // 3 * 2,
            "return_attention_mask": True,
        },
    ]
    if name not in ONLY_PAD:
        cases += [
            {
                "padding": padding,
                "max_length": 2 * second + 3,
                "truncation": True,
                "return_attention_mask": True,
            }
            for padding in ("max_length", True)
        ]
    for arguments in cases:
        compare(name, pair, clips, **arguments, **extra)


@pytest.mark.parametrize(
    ("name", "settings", "arguments"),
    [
        ("AST", {"do_normalize": False}, {}),
        ("Clap", {"truncation": "fusion"}, {}),
        ("Clap", {"truncation": "fusion", "max_length_s": 2}, {}),
        ("Clap", {"max_length_s": 2}, {"padding": "pad"}),
        ("CohereAsr", {"max_audio_clip_s": 1.5, "overlap_chunk_second": 0.5}, {}),
        ("Gemma3nAudio", {"fft_overdrive": False, "preemphasis": 0.0}, {}),
        ("Gemma4Audio", {"preemphasis": 0.9, "preemphasis_htk_flavor": False}, {}),
        ("NemotronAsrStreaming", {}, {"center": False}),
        ("NemotronAsrStreaming", {}, {"center": False, "is_last_audio_chunk": True}),
        ("SeamlessM4T", {}, {"do_normalize_per_mel_bins": False, "return_attention_mask": False}),
        ("Speech2Text", {"do_ceptral_normalize": False}, {"padding": True}),
        ("UnivNet", {}, {"pad_end": True, "do_normalize": True, "return_noise": False}),
        ("VoxtralRealtime", {}, {"center": False, "return_attention_mask": True}),
        ("Wav2Vec2", {"do_normalize": False}, {"padding": True}),
        ("Whisper", {}, {"do_normalize": True}),
        ("Whisper", {"return_attention_mask": True}, {}),
    ],
)
def test_other_settings_and_arguments(both, speak, name, settings, arguments):
    pair = both(name, **settings)
    compare(name, pair, speak(pair[1].sampling_rate), **arguments)


def test_second_inputs_noise_and_other_rates(both, speak):
    clips, keywords = speak(), {"sampling_rate": 16000, "return_tensors": "pt", "padding": True}
    assert_same(
        *(
            own(clips, audio_target=clips[::-1], **keywords)
            for own in both("SpeechT5", do_normalize=True)
        )
    )
    stereo = torch.from_numpy(np.stack([clips[0][:40000], clips[1][:40000]]))
    assert_same(*(own(stereo[None], **keywords) for own in both("MusicgenMelody")))
    keywords["sampling_rate"] = 24000
    assert_same(
        *(own(clips, generator=np.random.default_rng(3), **keywords) for own in both("UnivNet"))
    )


def test_unpadded_clips_stay_a_list(both, speak):
    ours, theirs = (own(speak(), sampling_rate=16000) for own in both("Speech2Text"))
    for key in theirs:
        for own, expected in zip(ours[key], theirs[key], strict=True):
            assert_same_array(own, expected, key)


@pytest.mark.parametrize(
    "arguments",
    [
        {},
        {"padding": "max_length", "max_length": 9, "return_tensors": "pt"},
        {
            "max_length": 3,
            "truncation": True,
            "pad_to_multiple_of": 2,
            "return_attention_mask": False,
        },
    ],
)
@pytest.mark.parametrize("name", ["Wav2Vec2", "Speech2Text"])
def test_pad(both, name, arguments):
    pair = both(name, padding_value=2.0)
    key, width = pair[1].model_input_names[0], () if name == "Wav2Vec2" else (80,)
    examples = [
        {key: program.noise((count, *width)).tolist(), "label": count} for count in (2, 7, 5)
    ]
    assert_same(*(own.pad([dict(each) for each in examples], **arguments) for own in pair))


@each_extractor
def test_attributes_and_saved_configs_are_those_of_transformers(both, tmp_path, name):
    ours, theirs = both(name)
    for key, value in theirs.to_dict().items():
        if key not in ("feature_extractor_type", "melspec_kwargs", "top_db"):
            assert getattr(ours, key) == value, key
    assert ours.model_input_names[0] == theirs.model_input_names[0]
    ours.save_pretrained(tmp_path / "again")
    again = transformers.AutoFeatureExtractor.from_pretrained(tmp_path / "again")
    assert theirs.to_dict().items() <= again.to_dict().items()


@each_extractor
def test_the_command_line_writes_a_lone_clips_arrays(both, speak, tmp_path, name):
    _, theirs = both(name)
    clip = speak(theirs.sampling_rate)[0]
    soundfile.write(tmp_path / "a.wav", clip, theirs.sampling_rate, "FLOAT")
    flags = ["--model-arguments", '{"audio_target": true}'] if name == "SpeechT5" else []
    program.spectrail(
        "extract", tmp_path / "a.wav", "-o", tmp_path / "out", "--model", tmp_path, *flags
    )
    arguments = {"return_attention_mask": True} if name in ("Whisper", "Qwen3ASR") else {}
    expected = call(name, theirs, [clip], **arguments)
    written = {path.suffixes[-2][1:]: np.load(path) for path in (tmp_path / "out").glob("*.npy")}
    assert written.keys() == expected.keys() - {"noise_sequence", "audio_chunk_index"}
    for key, array in written.items():
        assert_same_array(array, np.atleast_1d(expected[key][0]), key)
