"""The progress bar of a study."""

import sys
import time
from collections.abc import Iterable
from typing import Generic, TypeVar

from rich.text import Text

from mkp.cli.output import note
from mkp.cli.views.activity import Activity
from mkp.cli.views.terminal import Glyphs, bar
from mkp.cli.views.wording import compact, duration
from mkp.errors import InputError
from mkp.model.result import Progress

BAR_WIDTH = 24
UNDISTURBED_SECONDS = 0.5  # drawing would show in the time of a shorter run

Row = TypeVar("Row")


class Tally(Generic[Row]):
    """Gathers rows as they come, and keeps them after Ctrl-C or a failure."""

    def __init__(self, total: int, activity: Activity) -> None:
        self.rows: list[Row] = []
        self._cause: KeyboardInterrupt | InputError | None = None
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
        except (KeyboardInterrupt, InputError) as cause:
            if isinstance(cause, InputError) and not self.rows:
                raise
            self._cause = cause

    @property
    def is_complete(self) -> bool:
        return len(self.rows) == self._total

    def raise_if_cut_short(self) -> None:
        """To be called once the rows are shown."""
        if self._cause:
            sys.stdout.flush()
            note(f"Stopped after {len(self.rows)} of {self._total} runs.")
            raise self._cause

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
