"""Runs a search on this machine. The calling thread works too, and calls in others if it takes a while."""

import os
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mkp.bnb.ledger import Ledger
from mkp.bnb.monitor import Monitor
from mkp.bnb.paths import Path
from mkp.bnb.planner import Planner, is_unplanned
from mkp.bnb.worker import SLICE_WORK, Job, Report, Worker
from mkp.result import Outcomes

SOLO_WORK = 5_000_000  # a search shorter than this never starts a thread
SHORTEST_TURN = 600_000
TURNS_PER_DOUBLING = 8
IDLE_SECONDS = 0.02


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Crew:
    def __init__(
        self, job: Job, ledger: Ledger, monitor: Monitor, planner: Planner | None, log_size: int
    ) -> None:
        self.job, self.ledger, self.monitor = job, ledger, monitor
        self.between_slices: Callable[[], None] = lambda: None
        self._planner, self._planning = planner, threading.Lock()
        self._threads = (job.settings.threads or available_cores()) if job.bound.compiled else 1
        self._lead = _Hand(Worker(job, log_size))
        self._idle = 0
        self._dismissed = False

    @property
    def log(self) -> NDArray[Any]:
        return self._lead.worker.log

    def run_alone(self, until: Callable[[], bool], most_nodes: int | None = None) -> None:
        while not until() and self.monitor.tick():
            self._take_step(self._lead, most_nodes)
            self.between_slices()
        self._hand_in(self._lead)

    def run(self) -> None:
        if self._threads == 1:
            return self.run_alone(until=lambda: False)
        self.run_alone(until=lambda: self.ledger.work > SOLO_WORK)
        if not self.monitor.tick():
            return None
        with ThreadPoolExecutor(self._threads - 1, "mkp") as pool:
            helpers: list[Future[None]] = [pool.submit(self._help) for _ in range(self._threads - 1)]
            try:
                self.run_alone(until=lambda: any(helper.done() for helper in helpers))
            finally:
                with self.ledger.lock:
                    self._dismissed = True
                    self.ledger.lock.notify_all()
        for helper in helpers:
            helper.result()
        return None

    def plan(self, path: Path) -> Report | None:
        """Open a path that is the planner's to open, which counts as one node."""
        if not self._planner or not is_unplanned(path):
            return None
        depth = int(path.forks["depth"][0])
        with self._planning:
            paths = self._planner.plan(path, self.ledger.incumbents.cutoff)
        levels = np.zeros((depth + 1, len(Outcomes._fields)), np.int64)
        levels[depth] = Outcomes(opened=1) if paths else Outcomes(bounded=1)
        return Report(paths, [], levels, depth=depth)

    def _help(self) -> None:
        hand = _Hand(Worker(self.job))
        while not self._dismissed:
            self._take_step(hand, None)
        self._hand_in(hand)

    def _take_step(self, hand: "_Hand", most_nodes: int | None) -> None:
        """Work on a path for one slice. After each turn it goes back, and the ledger picks anew."""
        ledger = self.ledger
        with ledger.lock:
            nodes = self._borrow(hand)
            if hand.path is None:
                self._idle += 1
                ledger.lock.wait(IDLE_SECONDS)
                self._idle -= 1
                return
        work = min(hand.turn, SLICE_WORK)
        report = self.plan(hand.path)
        if report:
            hand.turn = 0
        else:
            report = hand.worker.run(
                hand.path, ledger.incumbents.cutoff, work, min(nodes, most_nodes or nodes)
            )
            hand.turn -= report.work
        with ledger.lock:
            ledger.settle(hand, report)
            hand.path = None
            if report.paths and hand.turn > 0 and not ledger.is_best_first:
                hand.path = report.paths[0]
                ledger.lend(hand, hand.path, 0)
            else:
                ledger.push(report.paths)
            if ledger.has_waiting() or ledger.is_finished:
                ledger.lock.notify_all()

    def _borrow(self, hand: "_Hand") -> int:
        """Put a path into the hand if there is one, and return how many nodes it may spend."""
        ledger = self.ledger
        nodes = ledger.nodes_to_grant(self._threads)
        if nodes <= 0:
            self._hand_in(hand)
            return 0
        if hand.path is None:
            if not ledger.has_waiting():
                return 0
            hand.path = ledger.pop()
            hand.turn = max(SHORTEST_TURN, ledger.work // (TURNS_PER_DOUBLING * self._threads))
            if ledger.is_best_first:
                nodes = 1
            elif self.job.settings.node_order == "best-first":
                hand.turn = 2**62
        if self._idle and not ledger.has_waiting():
            hand.path = ledger.divide(hand.path, shared=True)
            ledger.lock.notify()
        ledger.lend(hand, hand.path, nodes)
        return nodes

    def _hand_in(self, hand: "_Hand") -> None:
        if hand.path is not None:
            with self.ledger.lock:
                self.ledger.recall(hand)
            hand.path = None


class _Hand:
    """A thread's worker, the path that it holds, and the work left in that path's turn."""

    def __init__(self, worker: Worker) -> None:
        self.worker = worker
        self.path: Path | None = None
        self.turn = 0
