"""What some extractors' calls do besides their features: chance, chunks and second inputs."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from spectrail.errors import InvalidArgumentError
from spectrail.extractors.batch_feature import BatchFeature, as_numpy
from spectrail.extractors.extractor import Arguments, Clips, FeatureExtractor, clips_of


class _SpeechT5(FeatureExtractor):
    """Its input is samples, and its target is their log-mel."""

    def _call(
        self, audio: Any, rate_hz: int | None, jobs: int, arguments: Arguments
    ) -> BatchFeature:
        target = arguments.pop("audio_target", None)
        if target is None:
            return super()._call(audio, rate_hz, jobs, arguments)
        targets = super()._call(target, rate_hz, jobs, arguments | {"audio_target": True})
        if audio is None:
            return targets
        names = {"input_values": "labels", "attention_mask": "decoder_attention_mask"}
        batch = super()._call(audio, rate_hz, jobs, arguments)
        batch.update({names[name]: value for name, value in targets.items()})
        return batch


class _Clap(FeatureExtractor):
    """It crops a long clip by chance, with the draws of transformers from NumPy's global seed."""

    # ruff: noqa: NPY002

    def _call(
        self, audio: Any, rate_hz: int | None, jobs: int, arguments: Arguments
    ) -> BatchFeature:
        self._check_rate(rate_hz)
        clips, length = clips_of(audio), arguments.get("max_length") or self.nb_max_samples
        truncation = arguments.get("truncation", self.truncation)
        is_long = [len(clip) > length for clip in clips]
        if any(is_long) and truncation not in ("fusion", "rand_trunc"):
            raise InvalidArgumentError(
                f'a long clip needs the truncation "fusion" or "rand_trunc", not {truncation!r}',
                option="truncation",
            )
        starts = [
            np.random.randint(len(clip) - length + 1) if long and truncation != "fusion" else 0
            for clip, long in zip(clips, is_long, strict=True)
        ]
        crops = [clip[start : start + length] for clip, start in zip(clips, starts, strict=True)]
        batch = self._extract(crops, jobs, arguments)
        if truncation == "fusion":
            for index in np.flatnonzero(is_long):
                whole = self._extract(
                    [clips[index]], 1, arguments | {"max_length": len(clips[index])}
                )
                is_long[index] = _fuse(
                    whole["input_features"][0, 0], batch["input_features"][index]
                )
            if not any(is_long):
                is_long[np.random.randint(len(clips))] = True
        batch["is_longer"] = np.array(is_long)[:, None]
        return batch


def _fuse(frames: NDArray[np.float32], views: NDArray[np.float32]) -> bool:
    """Fills the views with the whole clip shrunk, and with a crop from each of its thirds."""
    count = views.shape[1]
    if len(frames) == count:
        views[:] = frames
        return False
    for view, starts in zip(
        views[1:], np.array_split(np.arange(len(frames) - count + 1), 3), strict=True
    ):
        start = np.random.choice(starts if len(starts) else [0])
        view[:] = frames[start : start + count]
    places = (np.arange(count) + 0.5) * len(frames) / count - 0.5
    before = places.astype(int)
    after = np.minimum(before + 1, len(frames) - 1)
    views[0] = frames[before] + (places - before)[:, None] * (frames[after] - frames[before])
    return True


class _CohereAsr(FeatureExtractor):
    """It splits a long clip where that is quietest, and says which clip each chunk is from."""

    def __call__(self, raw_speech: Any = None, **arguments: Any) -> BatchFeature:
        whole_length = (
            max(0, self.max_audio_clip_s - self.overlap_chunk_second) * self.sampling_rate
        )
        chunks: Clips = []
        places: list[tuple[int, int | None]] = []
        for index, clip in enumerate(clips_of(raw_speech)):
            own = self._chunks_of(clip)
            chunks += own
            places += [(index, None if len(clip) <= whole_length else k) for k in range(len(own))]
        batch = super().__call__(chunks, **arguments)
        batch["audio_chunk_index"] = places
        return batch

    def _chunks_of(self, clip: NDArray[np.float32]) -> Clips:
        length, reach = (
            max(1, round(seconds * self.sampling_rate))
            for seconds in (self.max_audio_clip_s, self.overlap_chunk_second)
        )
        first, block, chunks = max(0, length - reach), self.min_energy_window_samples, []
        while len(clip) > length:
            count = (length - first - 1) // block
            energies = np.square(clip[first : first + count * block]).reshape(count, block).sum(1)
            end = max(1, first + block * int(energies.argmin()) if count else (first + length) // 2)
            chunks.append(clip[:end])
            clip = clip[end:]
        return [*chunks, clip]


class _UnivNet(FeatureExtractor):
    """A vocoder also takes noise."""

    def _call(
        self, audio: Any, rate_hz: int | None, jobs: int, arguments: Arguments
    ) -> BatchFeature:
        gives_noise, generator = (
            arguments.pop("return_noise", True),
            arguments.pop("generator", None),
        )
        tail = arguments.pop("pad_length", self.pad_end_length) * self.hop_length
        if arguments.pop("pad_end", False):
            audio = [
                np.pad(clip, (0, tail), constant_values=self.padding_value)
                for clip in clips_of(audio)
            ]
        batch = super()._call(audio, rate_hz, jobs, arguments)
        if gives_noise:
            generator = generator or np.random.default_rng()
            batch["noise_sequence"] = [
                self.generate_noise(len(rows), generator) for rows in batch["input_features"]
            ]
        return batch

    def generate_noise(
        self, noise_length: int, generator: np.random.Generator | None = None
    ) -> NDArray[np.float32]:
        shape = (noise_length, self.model_in_channels)
        return (generator or np.random.default_rng()).standard_normal(shape, np.float32)

    def denormalize(self, spectrogram: Any) -> Any:
        return self.normalize_min + (spectrogram + 1) / 2 * (
            self.normalize_max - self.normalize_min
        )

    def batch_decode(self, waveforms: Any, waveform_lengths: Any = None) -> Clips:
        lengths = [None] * len(waveforms) if waveform_lengths is None else waveform_lengths
        return [
            as_numpy(own)[:length].copy() for own, length in zip(waveforms, lengths, strict=True)
        ]


class _Phi4Multimodal(FeatureExtractor):
    """Of a shorter clip's frames that reach into the padding, it blanks all but the last two."""

    def _call(
        self, audio: Any, rate_hz: int | None, jobs: int, arguments: Arguments
    ) -> BatchFeature:
        clips = clips_of(audio)
        batch, longest = super()._call(clips, rate_hz, jobs, arguments), max(map(len, clips))
        for frames, clip in zip(batch["audio_input_features"], clips, strict=True):
            if len(clip) < longest:
                first = max(0, (len(clip) - self.win_length) // self.hop_length + 1)
                frames[first : max(0, len(clip) // self.hop_length - 1)] = 0
        return batch

    def _compute_audio_embed_size(self, audio_frames: Any) -> Any:
        return -(-audio_frames // (self.audio_compression_rate * self.audio_downsample_rate))


class _GraniteSpeech(FeatureExtractor):
    """Its processor takes the sizes as a list."""

    def __call__(self, raw_speech: Any = None, **arguments: Any) -> BatchFeature:
        batch = super().__call__(raw_speech, **arguments)
        batch["audio_embed_sizes"] = batch["audio_embed_sizes"].tolist()
        return batch


class _MusicgenMelody(FeatureExtractor):
    """It mixes stereo clips and Demucs's stems, and resamples them."""

    _DEMUCS_RATE_HZ = 44000

    def _call(
        self, audio: Any, rate_hz: int | None, jobs: int, arguments: Arguments
    ) -> BatchFeature:
        if getattr(audio, "ndim", 0) == 4:
            audio, rate_hz = (
                as_numpy(audio)[:, self.stem_indices].sum(1),
                rate_hz or self._DEMUCS_RATE_HZ,
            )
        if audio is not None and len(audio) > 0 and np.ndim(audio[0]) == 2:
            audio = [as_numpy(clip).mean(0) for clip in audio]
        return self._extract(clips_of(audio), jobs, arguments, rate_hz)


FeatureExtractor.subclasses.update(
    {
        f"{own.__name__.removeprefix('_')}FeatureExtractor": own
        for own in FeatureExtractor.__subclasses__()
    }
)
