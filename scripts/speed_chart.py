"""The README's chart, drawn from the table in docs/performance.md."""

import re
from collections.abc import Iterator
from html import escape
from pathlib import Path

TABLE = Path("docs/performance.md")
PANELS = (
    "From Python, 10 s clips",
    "`FeatureExtractor`, Whisper, 8 clips",
    "FLAC, 16 kHz, 12 s clips",
    "MP3, 48 kHz, 5 s clips",
    "AAC in M4A, 16 kHz, 8 s clips",
    "Opus, 16 kHz, 12 s clips",
)
CAPTION = "Whisper's log-mel on one CPU core, in multiples of real time. Longer is faster."
COLUMN_COUNT = 3
PANEL_WIDTH_PX, PANEL_HEIGHT_PX = 280, 112
MARGIN_PX, LINE_PX, NAME_PX, LONGEST_BAR_PX = 14, 19, 82, 130


def speeds_in(table: str, work: str) -> dict[str, int]:
    (line,) = (line for line in table.splitlines() if line.startswith(f"| {work} |"))
    ours, peers = line.split(" | ")[1:3]
    found = re.findall(r"(\w+) ([\d,]+)x", f"Spectrail {ours}; {peers}")
    return {name: int(speed.replace(",", "")) for name, speed in found}


def text(x_px: float, y_px: float, words: str, style: str = "") -> str:
    return f'<text x="{x_px:g}" y="{y_px:g}"{style}>{escape(words, quote=False)}</text>'


def panel(index: int, work: str, speeds: dict[str, int]) -> Iterator[str]:
    row, column = divmod(index, COLUMN_COUNT)
    x_px = MARGIN_PX + column * PANEL_WIDTH_PX
    y_px = MARGIN_PX + 2 * LINE_PX + row * PANEL_HEIGHT_PX
    yield text(x_px, y_px, work.replace("`", ""), ' font-weight="bold"')
    for name, speed in speeds.items():
        y_px += LINE_PX
        width_px = round(LONGEST_BAR_PX * speed / max(speeds.values()))
        colour = "#1f6feb" if name == "Spectrail" else "#9aa4af"
        yield text(x_px, y_px, name)
        yield (
            f'<rect x="{x_px + NAME_PX}" y="{y_px - 11}" width="{width_px}" height="13" '
            f'fill="{colour}"/>'
        )
        yield text(x_px + NAME_PX + width_px + 5, y_px, f"{speed:,}")


def speed_chart() -> str:
    table = TABLE.read_text()
    width_px = MARGIN_PX + COLUMN_COUNT * PANEL_WIDTH_PX
    height_px = MARGIN_PX + LINE_PX + -(-len(PANELS) // COLUMN_COUNT) * PANEL_HEIGHT_PX
    lines = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width_px}" height="{height_px}" '
        f'viewBox="0 0 {width_px} {height_px}" font-family="sans-serif" font-size="12" '
        'fill="#1f2328">',
        '<rect width="100%" height="100%" fill="#fff"/>',
        text(MARGIN_PX, MARGIN_PX + 10, CAPTION, ' font-size="14"'),
    ]
    for index, work in enumerate(PANELS):
        lines += panel(index, work, speeds_in(table, work))
    return "\n".join([*lines, "</svg>", ""])
