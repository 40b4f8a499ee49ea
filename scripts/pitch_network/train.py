"""Writes the network's weights, in the order that kernels/ops/pitch/network.cc reads them."""

import multiprocessing
import textwrap
from pathlib import Path

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor, nn

from . import inputs, sounds
from .sounds import Array

WEIGHTS = Path(__file__).parents[2] / "kernels/ops/pitch/network_weights.inc"
UNITS = 32
SEEDS = 16
CLIPS_PER_SEED = 500
STEPS = 40000
BATCH_FRAMES = 512
# The label of a voiced frame whose pitch is no candidate, which teaches nothing.
UNKNOWN = -1


def example(rng: Generator, talkers: list[Array]) -> list[Array]:
    """The inputs and labels of one clip, mostly at the usual hop and range."""
    sound, f0_hz = sounds.recording(rng, talkers)
    hop = rng.choice([160] * 6 + [80, 240, 400, 560])
    min_hz = rng.choice([50] * 6 + [30, 40, 65, 75, 100])
    max_hz = rng.choice([1000] * 5 + [500, 600, 2000, 4000])
    if f0_hz.any():
        min_hz = min(min_hz, 0.95 * f0_hz[f0_hz > 0].min())
        max_hz = max(max_hz, 1.05 * f0_hz.max())
    found_hz, salience = inputs.find_candidates(sound, hop, min_hz, max_hz)
    true_hz = np.append(f0_hz, 0)[:: hop // sounds.STEP]
    miss = np.abs(np.log2(np.maximum(found_hz, 1) / np.maximum(true_hz, 1)[:, None]))
    labels = np.where(miss.min(1) < 0.1, miss.argmin(1), UNKNOWN)
    arrays = [
        inputs.frame_inputs(sound, hop, salience).astype(np.float16),
        inputs.candidate_inputs(hop, found_hz, salience).astype(np.float16),
        found_hz > 0,
        np.where(true_hz > 0, labels, inputs.CANDIDATES),
    ]
    return [np.array(array[::2]) for array in arrays]  # neighbours are much alike


def examples(seed: int) -> list[list[Array]]:
    rng = np.random.default_rng(seed)
    talkers = sounds.make_talkers(rng, 40)
    return [example(rng, talkers) for _ in range(CLIPS_PER_SEED)]


class Network(nn.Module):  # type: ignore[misc]  # torch is not installed for mypy
    """Gives each candidate's log odds against an unvoiced frame."""

    def __init__(self, frame_inputs: int, candidate_inputs: int) -> None:
        super().__init__()
        sizes = (frame_inputs, UNITS, candidate_inputs, UNITS)
        self.layers = nn.ModuleList(
            [*(nn.Linear(size, UNITS) for size in sizes), nn.Linear(UNITS, 1)]
        )

    def forward(self, frames: Tensor, candidates: Tensor) -> Tensor:
        frame, context, candidate, hidden, score = self.layers
        joined = context(frame(frames).relu())[:, None] + candidate(candidates)
        odds: Tensor = score(hidden(joined.relu()).relu())
        return odds[..., 0]


def train(frames: Tensor, candidates: Tensor, exists: Tensor, labels: Tensor) -> Network:
    torch.manual_seed(0)
    torch.set_num_threads(1)
    network = Network(frames.shape[-1], candidates.shape[-1])
    optimizer = torch.optim.AdamW(network.parameters(), weight_decay=0.03, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimizer, 0.01, STEPS, pct_start=0.1)
    for _ in range(STEPS):
        batch = torch.randint(len(labels), (BATCH_FRAMES,))
        odds = network(frames[batch].float(), candidates[batch].float())
        odds = nn.functional.pad(odds.masked_fill(~exists[batch], -30), (0, 1))
        optimizer.zero_grad()
        nn.functional.cross_entropy(odds, labels[batch], ignore_index=UNKNOWN).backward()
        optimizer.step()
        schedule.step()
    return network


def main() -> None:
    with multiprocessing.get_context("spawn").Pool() as pool:
        clips = [clip for part in pool.map(examples, range(SEEDS)) for clip in part]
    network = train(*(torch.from_numpy(np.concatenate(each)) for each in zip(*clips, strict=True)))
    values = [value for each in network.parameters() for value in each.t().flatten().tolist()]
    text = textwrap.fill(" ".join(f"{value:.4f}," for value in values), 100)
    WEIGHTS.write_text(f"// Written by scripts/train-pitch.\n{text}\n")


if __name__ == "__main__":
    main()
