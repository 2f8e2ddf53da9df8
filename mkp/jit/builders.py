"""Child processes that compile kernels: Numba compiles one thing at a time, and cannot be interrupted.

A child is a fresh interpreter, so it never runs the user's script. It ends when its standard input closes,
and so cannot outlive its parent, however that dies.
"""

import atexit
import os
import pickle
import subprocess
import sys
import threading
import time
from collections import deque
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from queue import SimpleQueue
from typing import NamedTuple

from mkp.cores import available_cores
from mkp.jit import cache

MOST_CHILDREN = 8  # each takes some 300 MB, and the largest kernel decides the time


class Order(NamedTuple):
    module: str
    key: str


class Compiling(NamedTuple):
    """How far the children have come."""

    done: int
    total: int
    seconds: float


class Builders:
    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self.delivered: dict[Order, bytes | None] = {}  # None where a child failed
        self._lock = threading.Lock()
        self._ordered: set[Order] = set()
        self._waiting: deque[Order] = deque()
        self._children: list[subprocess.Popen[bytes]] = []
        self._batch: list[Order] = []
        self._started = 0.0

    def order(self, orders: Iterable[Order]) -> None:
        with self._lock:
            new = [order for order in orders if order not in self._ordered]
            if new and all(order in self.delivered for order in self._batch):
                self._batch, self._started = [], time.perf_counter()
            self._ordered.update(new)
            self._batch += new
            self._waiting += new
            for _ in range(min(len(new), min(available_cores(), MOST_CHILDREN) - len(self._children))):
                with suppress(OSError):
                    self._children.append(child := _start_child())
                    threading.Thread(
                        target=self._serve, args=[child], name="mkp-builder", daemon=True
                    ).start()
            while self._waiting and not self._children:
                self.delivered[self._waiting.pop()] = None

    def progress(self) -> Compiling:
        batch = self._batch
        done = sum(order in self.delivered for order in batch)
        return Compiling(done, len(batch), time.perf_counter() - self._started)

    def dismiss(self) -> None:
        with self._lock:
            self._waiting.clear()
            while self._children:
                _end(self._children.pop())

    def _serve(self, child: subprocess.Popen[bytes]) -> None:
        with suppress(OSError), child:
            while order := self._next_for(child):
                if code := _ask(child, order):
                    cache.write(order.key, code)
                self.delivered[order] = code

    def _next_for(self, child: subprocess.Popen[bytes]) -> Order | None:
        with self._lock:
            if child in self._children:
                if self._waiting:
                    return self._waiting.popleft()
                self._children.remove(child)
                _end(child)
            return None


builders = Builders()
atexit.register(builders.dismiss)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=builders.reset)


def _start_child() -> subprocess.Popen[bytes]:
    if not Path(sys.executable or "").name.lower().startswith("python"):
        raise OSError("Python is embedded in another program")
    return subprocess.Popen(
        [sys.executable, "-P", "-c", f"from {__name__} import take_orders; take_orders()"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(str(Path(place).absolute()) for place in sys.path)},
        start_new_session=True,  # Ctrl-C is for the parent to answer
    )


def _end(child: subprocess.Popen[bytes]) -> None:
    child.kill()
    child.wait()


def _ask(child: subprocess.Popen[bytes], order: Order) -> bytes | None:
    assert child.stdin and child.stdout
    try:
        child.stdin.write(f"{order.module} {order.key}\n".encode())
        child.stdin.flush()
        return pickle.load(child.stdout)
    except Exception:  # a dead child can cut its answer off anywhere
        child.kill()
        return None


def take_orders() -> None:
    """The life of a child. What it cannot compile, the parent tries itself, and so gets the error."""
    import gc
    from importlib import import_module

    answers, orders = os.fdopen(os.dup(1), "wb"), SimpleQueue[str]()
    os.dup2(2, 1)

    def listen() -> None:
        for line in sys.stdin:
            orders.put(line)
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    gc.disable()  # while Numba builds a kernel, collecting takes a tenth of the time
    from mkp.jit.kernels import defined

    while True:
        module, key = orders.get().split()
        code = None
        with suppress(Exception):
            import_module(module)
            code = next(kernel for kernel in defined if kernel.key == key).compile()
        pickle.dump(code, answers)
        answers.flush()
        gc.collect()
