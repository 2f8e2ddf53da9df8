"""The bound and the best value over time, as two lines that close in on each other."""

from bisect import bisect_right
from itertools import groupby
from typing import NamedTuple

from rich.text import Text

from mkp.cli.views.terminal import Glyphs
from mkp.cli.views.wording import amount, duration
from mkp.model.decimals import Number

BOUND_STYLE, BEST_STYLE = "magenta", "green"
MOST_SAMPLES = 2000


class Sample(NamedTuple):
    bound: Number | None = None
    best: Number | None = None


class History:
    """The two values whenever one changed, thinned out so that a search of days stays small."""

    def __init__(self) -> None:
        self._times: list[float] = []
        self._samples: list[Sample] = []

    def add(self, seconds: float, sample: Sample) -> None:
        if self._samples and sample == self._samples[-1]:
            return
        if len(self._times) >= MOST_SAMPLES:
            self._thin_out()
        self._times.append(seconds)
        self._samples.append(sample)

    def at(self, seconds: float) -> Sample:
        index = bisect_right(self._times, seconds)
        return self._samples[index - 1] if index else Sample()

    def _thin_out(self) -> None:
        """Keep the last sample of each of many equal stretches of time."""
        stretch = self._times[-1] / (MOST_SAMPLES // 2) or 1.0
        kept = {seconds // stretch: index for index, seconds in enumerate(self._times)}.values()
        self._times, self._samples = [self._times[i] for i in kept], [self._samples[i] for i in kept]


def chart(history: History, title: str, seconds: float, width: int, rows: int, glyphs: Glyphs) -> list[Text]:
    """`rows` lines and a time axis. Each line holds two levels."""
    label_width = max(5, *(len(amount(value)) for value in history.at(seconds)))
    columns = max(width - label_width - 2, 1)
    samples = [history.at(seconds * ((column + 1) / columns)) for column in range(columns)]
    # The first values are often far off, and would flatten all the rest.
    values = [value for sample in samples[columns // 10 :] for value in sample if value is not None]
    high, low = max(values, default=None), min(values, default=None)

    def level(value: Number | None) -> int | None:
        if value is None or high is None or low is None:
            return None
        return round((high - value) / (high - low or 1) * (2 * rows - 1))

    levels = [(level(sample.bound), level(sample.best)) for sample in samples]
    labels = {0: amount(high), rows - 1: amount(low)}
    label_width = max(label_width, *map(len, labels.values()))
    lines = []
    for row in range(rows):
        line = Text.assemble((f"{labels.get(row, ''):>{label_width}} {glyphs.axis}", "dim"))
        for (glyph, style), run in groupby(_cell(row, bound, best, glyphs) for bound, best in levels):
            line.append(glyph * len(list(run)), style)
        lines.append(line)
    end = duration(seconds)
    return [*lines, Text(f"{'0':>{label_width + 2}}{title:^{max(columns - len(end), 0)}}{end}", "dim")]


def _cell(row: int, bound: int | None, best: int | None, glyphs: Glyphs) -> tuple[str, str]:
    bound_row, best_row = (None if level is None else level // 2 for level in (bound, best))
    if bound_row == best_row == row and bound != best:
        return glyphs.both_halves, BEST_STYLE
    for level, style in ((best, BEST_STYLE), (bound, BOUND_STYLE)):
        if level is not None and level // 2 == row:
            return glyphs.lower_half if level % 2 else glyphs.upper_half, style
    is_in_gap = bound_row is not None and best_row is not None and (bound_row - row) * (best_row - row) < 0
    return (glyphs.dot, "dim") if is_in_gap else (" ", "")
