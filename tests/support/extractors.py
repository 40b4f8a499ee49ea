"""Each extractor of transformers that has a row, with changed settings and its call's arguments."""

from typing import Any

PADDED = {"padding": True}
# Settings that turn chance off, settings that differ from the defaults, and arguments.
EXTRACTORS: dict[str, tuple[dict[str, Any], ...]] = {
    "AST": ({}, {"max_length": 150, "mean": -6.8, "std": 5.6, "num_mel_bins": 64}, {}),
    "Clap": ({"truncation": "rand_trunc"}, {"padding": "repeat", "frequency_min": 50}, {}),
    "Clvp": ({}, {"feature_size": 3, "mel_norms": [-2.0, 3.0, -8.0], "n_fft": 512}, PADDED),
    "CohereAsr": ({"dither": 0.0}, {"feature_size": 80, "preemphasis": None}, PADDED),
    "FunAsrNano": ({}, {"num_frames_lfr": 4, "stride_lfr": 5, "frame_length": 32}, PADDED),
    "Gemma3nAudio": ({}, {"preemphasis_htk_flavor": False, "input_scale_factor": 4.0}, {}),
    "Gemma4Audio": (
        {},
        {
            "feature_size": 2,
            "per_bin_mean": [1.0, -2.0],
            "per_bin_stddev": [2.0, 3.0],
            "preemphasis": 0.9,
        },
        {},
    ),
    "GraniteSpeech": ({}, {"projector_window_size": 8, "projector_downsample_rate": 2}, {}),
    "Lasr": ({}, {"feature_size": 80, "win_length": 320}, PADDED),
    "MusicgenMelody": ({}, {"hop_length": 2048, "n_fft": 8192, "num_chroma": 24}, PADDED),
    "NemotronAsrStreaming": ({}, {"feature_size": 128, "hop_length": 128}, PADDED),
    "Parakeet": ({}, {"feature_size": 128, "win_length": 401, "preemphasis": 0.5}, PADDED),
    "Phi4Multimodal": (
        {},
        {"preemphasis": 0.9, "audio_feat_stride": 2, "audio_downsample_rate": 3},
        {},
    ),
    "Qwen3ASR": ({}, {"feature_size": 80, "n_window": 7, "min_length": 40000}, PADDED),
    "SeamlessM4T": ({}, {"padding_value": 1.0, "stride": 3, "num_mel_bins": 40}, PADDED),
    "Speech2Text": (
        {},
        {"normalize_means": False, "padding_value": -1.0, "sampling_rate": 8000},
        PADDED,
    ),
    "SpeechT5": ({}, {"fmin": 40, "win_length": 50, "win_function": "hamming"}, PADDED),
    "UnivNet": (
        {},
        {"fmax": 8000, "do_normalize": True, "compression_factor": 2.0, "hop_length": 255},
        {"padding": True, "return_noise": False},
    ),
    "VoxtralRealtime": ({}, {"feature_size": 80, "global_log_mel_max": 2.5}, PADDED),
    "Wav2Vec2": ({}, {"return_attention_mask": True, "padding_value": 0.5}, PADDED),
    "Whisper": (
        {},
        {"feature_size": 128, "chunk_length": 5, "padding_value": 0.01},
        {"return_attention_mask": True},
    ),
}


def call(name: str, extractor: Any, clips: Any, **arguments: Any) -> Any:
    """Granite's takes no keywords, and SpeechT5's features are of its target."""
    if name == "GraniteSpeech":
        return extractor(clips)
    arguments = {"sampling_rate": extractor.sampling_rate, "return_tensors": "pt", **arguments}
    if name == "SpeechT5":
        return extractor(audio_target=clips, **arguments)
    return extractor(clips, **arguments)
