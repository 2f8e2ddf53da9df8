"""Ctrl-C and SIGTERM during a search."""

import _signal as signal  # type: ignore[import-not-found]  # `signal` wraps it in slow conversions to enums
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

ECHO_SECONDS = 0.2  # a wrapper such as `timeout` passes on a signal that this process has also got itself


@contextmanager
def stopping_on_signals(
    stop: Callable[[], None], sigterm: bool, before_raising: Callable[[], None] = lambda: None
) -> Iterator[None]:
    """The first signal calls `stop`. A second Ctrl-C does not wait for that: it raises as usual."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    presses: list[float] = []

    def handle(number: int, _: Any) -> None:
        stop()
        if number == signal.SIGINT:
            presses.append(time.monotonic())
            if presses[-1] - presses[0] > ECHO_SECONDS:
                before_raising()
                raise KeyboardInterrupt

    numbers = (signal.SIGINT, signal.SIGTERM) if sigterm else (signal.SIGINT,)
    # A handler that Python did not install could not be put back.
    usual = {number: handler for number in numbers if (handler := signal.getsignal(number)) is not None}
    for number in usual:
        signal.signal(number, handle)
    try:
        yield
    finally:
        for number, handler in usual.items():
            signal.signal(number, handler)
