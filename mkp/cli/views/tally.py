"""The progress bar of a study."""

import time
from collections.abc import Iterable
from typing import Generic, TypeVar

from rich.text import Text

from mkp.cli.views.activity import Activity
from mkp.cli.views.terminal import Glyphs, bar
from mkp.cli.views.wording import compact, duration
from mkp.result import Progress

BAR_WIDTH = 24
UNDISTURBED_SECONDS = 0.5  # drawing would show in the time of a shorter run

Row = TypeVar("Row")


class Tally(Generic[Row]):
    """Gathers rows as they come, and keeps them after Ctrl-C."""

    def __init__(self, total: int, activity: Activity) -> None:
        self.rows: list[Row] = []
        self.was_interrupted = False
        self._total, self._activity = total, activity
        self._started = time.perf_counter()
        self._running: Progress | None = None

    def gather(self, rows: Iterable[Row]) -> None:
        self._activity.show(self)
        try:
            for row in rows:
                self.rows.append(row)
                self._running = None
                self._activity.show(self)
        except KeyboardInterrupt:
            self.was_interrupted = True

    def watch(self, progress: Progress) -> None:
        """The progress callback of a single run."""
        if progress.seconds >= UNDISTURBED_SECONDS:
            self._running = progress
            self._activity.show(self)

    def frame(self, width: int, height: int, glyphs: Glyphs) -> list[Text]:
        line = Text.assemble(bar(len(self.rows) / self._total, BAR_WIDTH, glyphs), " ", self.line())
        line.truncate(width)
        return [line]

    def line(self) -> str:
        line = f"{len(self.rows)} of {self._total} runs, {duration(time.perf_counter() - self._started)}"
        return line + (f"; this one at {compact(self._running.nodes)} nodes" if self._running else "")
