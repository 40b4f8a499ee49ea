"""Log-mel from samples in memory, beside five peers and FFTW."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import kaldi_native_fbank as knf
import librosa
import numpy as np
import torch
import torchaudio
from numpy.typing import NDArray

from bench.contest import (
    THREAD_COUNTS,
    Contestant,
    best_speeds,
    native,
    on_cores,
    time_in_processes,
)
from bench.table import Beside, on_threads, row

CLIP_SECONDS = 10
CLIP_COUNT = 64  # as in bench/native.cc

Clips = NDArray[np.float32]
Transform = Callable[[Clips], object]


@dataclass(frozen=True)
class Setting:
    name: str
    sample_rate_hz: int
    n_fft: int
    hop: int
    n_mels: int

    def __str__(self) -> str:
        return f"{self.sample_rate_hz / 1000:g} kHz {self.n_fft}/{self.hop}/{self.n_mels}"

    def clips(self) -> Clips:
        shape = (CLIP_COUNT, CLIP_SECONDS * self.sample_rate_hz)
        return np.random.default_rng(0).uniform(-0.5, 0.5, shape).astype(np.float32)


SETTINGS = (Setting("speech", 16000, 400, 160, 80), Setting("music", 44100, 2048, 512, 128))


def with_torchaudio(setting: Setting, device: str = "cpu") -> Transform:
    """MelSpectrogram's own parts, joined without its slow complex abs(): 1.5 times its speed."""
    stft = torchaudio.transforms.Spectrogram(
        setting.n_fft, hop_length=setting.hop, power=None, pad_mode="constant"
    ).to(device)
    bank = torchaudio.transforms.MelScale(
        setting.n_mels,
        setting.sample_rate_hz,
        n_stft=setting.n_fft // 2 + 1,
        norm="slaney",
        mel_scale="slaney",
    ).fb.to(device)

    def transform(clips: Clips) -> object:
        with torch.inference_mode():
            bins = stft(torch.from_numpy(clips).to(device)).transpose(-1, -2)
            power = bins.real.square().addcmul_(bins.imag, bins.imag)
            return (power @ bank).clamp_(min=1e-10).log10_().mul_(10).cpu()

    return transform


def with_librosa(setting: Setting) -> Transform:
    # melspectrogram() would design the bank and the window again on every call.
    bank = librosa.filters.mel(
        sr=setting.sample_rate_hz, n_fft=setting.n_fft, n_mels=setting.n_mels
    )
    window = librosa.filters.get_window("hann", setting.n_fft).astype(np.float32)

    def transform(clips: Clips) -> object:
        stft = librosa.stft(clips, n_fft=setting.n_fft, hop_length=setting.hop, window=window)
        return librosa.power_to_db(bank @ np.abs(stft) ** 2, top_db=None)

    return transform


def with_kaldi_native_fbank(setting: Setting) -> Transform:
    options = knf.FbankOptions()
    options.mel_opts.num_bins = setting.n_mels
    frames = options.frame_opts
    frames.samp_freq = setting.sample_rate_hz
    frames.frame_length_ms = (setting.n_fft + 0.5) * 1000 / setting.sample_rate_hz
    frames.frame_shift_ms = (setting.hop + 0.5) * 1000 / setting.sample_rate_hz
    frames.dither, frames.preemph_coeff, frames.remove_dc_offset = 0, 0, False

    def transform(clips: Clips) -> object:
        for clip in clips:
            fbank = knf.OnlineFbank(options)
            fbank.accept_waveform(setting.sample_rate_hz, clip.tolist())
        return fbank  # fetching its frames one by one would only cost it time

    return transform


def with_audioflux(setting: Setting) -> Transform:
    import audioflux

    bank = audioflux.BFT(
        num=setting.n_mels,
        radix2_exp=setting.n_fft.bit_length() - 1,
        samplate=setting.sample_rate_hz,
        slide_length=setting.hop,
        scale_type=audioflux.type.SpectralFilterBankScaleType.MEL,
        data_type=audioflux.type.SpectralDataType.POWER,
    )
    return lambda clips: 10 * np.log10(np.maximum(bank.bft(clips, result_type=1), 1e-10))


def with_dali(setting: Setting) -> Transform:
    """Its CPU operators, on as many threads as torch has been given."""
    from nvidia import dali

    pipeline = dali.Pipeline(CLIP_COUNT, torch.get_num_threads(), None, prefetch_queue_depth=1)
    with pipeline:
        power = dali.fn.spectrogram(
            dali.fn.external_source(name="clips", no_copy=True),
            nfft=setting.n_fft,
            window_length=setting.n_fft,
            window_step=setting.hop,
            layout="tf",
        )
        mel = dali.fn.mel_filter_bank(
            power, nfilter=setting.n_mels, sample_rate=setting.sample_rate_hz
        )
        pipeline.set_outputs(dali.fn.to_decibels(mel, reference=1, cutoff_db=-100))
    return lambda clips: pipeline.run(clips=clips)


PEERS = {
    "torchaudio": with_torchaudio,
    "librosa": with_librosa,
    "kaldi-native-fbank": with_kaldi_native_fbank,
    "audioFlux": with_audioflux,
    "DALI": with_dali,
}


def peers_for(setting: Setting) -> list[str]:
    """audioFlux has only powers of two."""
    return [name for name in PEERS if name != "audioFlux" or setting.n_fft.bit_count() == 1]


def peer_speed(
    make: Callable[[], Transform], clips: Clips, batch: int, processes: int, threads: int
) -> float:
    def prepare(index: int) -> Callable[[], object]:
        torch.set_num_threads(threads)
        transform = make()
        share = np.array_split(clips, processes)[index].copy()
        transform(share[:batch])
        return lambda: [transform(share[at : at + batch]) for at in range(0, len(share), batch)]

    return len(clips) * CLIP_SECONDS / time_in_processes(processes, prepare)


def at_its_best(name: str, setting: Setting, clips: Clips, cores: int) -> Contestant:
    """Tries batch sizes, and processes against threads, and keeps the fastest."""
    batches: tuple[int, ...] = (1, 2, 8, 32)
    if name == "kaldi-native-fbank":  # it has no batches, and is slow enough to time on fewer clips
        batches, clips = (1,), clips[:8]
    layouts = {(cores, 1), (1, cores)} if name in ("torchaudio", "DALI") else {(cores, 1)}
    make = partial(PEERS[name], setting)
    candidates = [
        partial(peer_speed, make, clips, batch, *layout) for batch in batches for layout in layouts
    ]
    with on_cores(cores):
        return max(candidates, key=lambda candidate: candidate())


def run() -> Iterator[str]:
    for setting in SETTINGS:
        clips = setting.clips()
        with_librosa(setting)(clips[:1])  # its lazy imports then precede the forks
        for threads in THREAD_COUNTS:
            contestants: dict[str, Contestant] = {
                "Spectrail": partial(native, f"logmel/{setting.name}", threads),
                "AVX2": partial(native, f"logmel_avx2/{setting.name}", threads),
                **{name: at_its_best(name, setting, clips, threads) for name in peers_for(setting)},
                "FFTW": partial(native, f"fftw/{setting.name}", threads),
            }
            speeds = best_speeds(contestants, threads)
            peers = {name: speeds[name] for name in peers_for(setting)}
            best_peer = dict([max(peers.items(), key=lambda peer: peer[1])])
            fftw = {"FFTW's FFTs alone": speeds["FFTW"]}
            work = f"Log-mel, {setting}, {on_threads(threads)}"
            yield row(work, speeds["Spectrail"], Beside(peers, 5), Beside(fftw, 1))
            yield row("The same on AVX2", speeds["AVX2"], Beside(best_peer), Beside(fftw))
