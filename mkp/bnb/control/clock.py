"""The clock of one solve."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from mkp.jit import kernels
from mkp.jit.supervision import Stopped, Supervisor, supervised

logger = logging.getLogger("mkp")


class Clock:
    """Calling it gives the seconds that count against the time limit."""

    def __init__(self) -> None:
        self.interpreted = False  # some of the time is that of plain Python
        self._waited = 0.0
        self._lock = threading.Lock()
        self._start = time.perf_counter()
        self._pauses, self._paused_at = 0, 0.0

    def __call__(self) -> float:
        return (self._paused_at if self._pauses else time.perf_counter()) - self._start

    def seconds_of_solving(self) -> float:
        """Without the waits for the compiler."""
        return max(self() - self._waited, 0.0)

    @contextmanager
    def paused(self) -> Iterator[None]:
        with self._lock:
            if not self._pauses:
                self._paused_at = time.perf_counter()
            self._pauses += 1
        try:
            yield
        finally:
            with self._lock:
                if self._pauses == 1:
                    self._start += time.perf_counter() - self._paused_at
                self._pauses -= 1

    @contextmanager
    def supervising(self, must_stop: Callable[[], bool], seconds_left: Callable[[], float]) -> Iterator[None]:
        """Around calls of kernels. One that has no machine code yet raises `Stopped` if it has to."""
        supervisor = Supervisor(must_stop, seconds_left, self.paused)
        try:
            with supervised(supervisor):
                yield
        except Stopped:
            if seconds_left() <= 0 and kernels.expected:
                logger.warning("The time ran out before the kernels were compiled. Run `mkp compile` once.")
            raise
        finally:
            kernels.expected.clear()
            self.interpreted |= supervisor.interpreted
            self._waited += supervisor.waited
