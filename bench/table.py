"""The one table: what each work took, beside what, and whether that meets its target."""

from collections.abc import Mapping
from dataclasses import dataclass

HEADER = "| Work | Spectrail | Beside | Ratio | Target |\n|---|---|---|---|---|"


@dataclass(frozen=True)
class Unit:
    name: str
    is_more_better: bool

    def write(self, value: float) -> str:
        digits = 0 if abs(value) >= 100 else 1 if abs(value) >= 10 else 2
        return f"{value:,.{digits}f}{self.name}"


SPEED = Unit("x", is_more_better=True)  # times real time
FILE_RATE = Unit(" files/s", is_more_better=True)
MILLISECONDS = Unit(" ms", is_more_better=False)
SECONDS_TAKEN = Unit(" s", is_more_better=False)
MEGABYTES = Unit(" MB", is_more_better=False)
ERROR_DB = Unit(" dB", is_more_better=False)
SIGNAL_DB = Unit(" dB", is_more_better=True)
DIFFERENCE_DB = Unit(" dB RMS", is_more_better=False)
ERROR_HZ = Unit(" Hz", is_more_better=False)
PERCENT = Unit("%", is_more_better=False)
SCORE = Unit("", is_more_better=True)


@dataclass(frozen=True)
class Beside:
    """The target is for the ratio to the best of these or, with none, for the figure itself."""

    figures: Mapping[str, float]
    target: float | None = None

    def cells(self, ours: float, unit: Unit) -> list[str]:
        ranked = sorted(self.figures.items(), key=lambda item: item[1], reverse=unit.is_more_better)
        score, ratio = ours, ""
        if ranked and unit in (ERROR_DB, SIGNAL_DB):
            score = ours - ranked[0][1]
            ratio = f"{score:+.1f} dB"
        elif ranked:
            score = ours / ranked[0][1]
            ratio = f"{score:.{1 if score >= 10 else 2}f}"
        names = "; ".join(f"{name} {unit.write(figure)}" for name, figure in ranked)
        return [names, ratio, self._verdict(score, unit)]

    def _verdict(self, score: float, unit: Unit) -> str:
        if self.target is None:
            return ""
        is_met = score >= self.target if unit.is_more_better else score <= self.target
        bound = f"{'≥' if unit.is_more_better else '≤'} {self.target:g}"
        return bound if is_met else f"{bound}, **missed**"


def row(work: str, ours: float, *comparisons: Beside, unit: Unit = SPEED) -> str:
    """A line of Markdown for each comparison."""
    lines: list[str] = []
    for beside in comparisons or (Beside({}),):
        start = ["", ""] if lines else [work, unit.write(ours)]
        lines.append(f"| {' | '.join(start + beside.cells(ours, unit))} |")
    return "\n".join(lines)


def on_threads(count: int) -> str:
    return "1 thread" if count == 1 else f"{count} threads"
