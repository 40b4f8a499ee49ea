"""Whisper's log-mel as torch does it best, and the clock of the rows that compare with it."""

import resource
import time
from collections.abc import Callable

import torch
import torchaudio

RATE_HZ = 16000
WINDOW = torch.hann_window(400)
MEL_BANK = torchaudio.functional.melscale_fbanks(201, 0, 8000, 80, RATE_HZ, "slaney", "slaney")


def by_torch(samples: torch.Tensor) -> torch.Tensor:
    """In place where it can be, and without the slow complex abs."""
    bins = torch.stft(samples, 400, 160, window=WINDOW, return_complex=True)[:, :-1].T
    power = bins.real.square().addcmul_(bins.imag, bins.imag)
    log_mel = (power @ MEL_BANK).clamp_(min=1e-10).log10_()
    return log_mel.clamp_(min=log_mel.max().item() - 8).add_(4).mul_(0.25)


def cpu_seconds() -> float:
    return time.process_time() + sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def speed_of(work: Callable[[], object], audio_s: float, repeats: int = 1) -> float:
    start = cpu_seconds()
    for _ in range(repeats):
        work()
    return repeats * audio_s / (cpu_seconds() - start)
