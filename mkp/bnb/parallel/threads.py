"""Runs a search on this machine. The calling thread works too, and calls in others if it takes a while."""

import os
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mkp.bnb.monitor import Monitor
from mkp.bnb.parallel.node_queue import NodeQueue
from mkp.bnb.tree.paths import Path
from mkp.bnb.tree.planner import Planner, is_unplanned
from mkp.bnb.tree.worker import SLICE_WORK, Job, Report, Worker
from mkp.model.result import Outcomes

SOLO_WORK = 5_000_000  # a search shorter than this never starts a thread
SHORTEST_TURN = 600_000
TURNS_PER_DOUBLING = 8
IDLE_SECONDS = 0.02


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class ThreadPool:
    def __init__(
        self, job: Job, queue: NodeQueue, monitor: Monitor, planner: Planner | None, log_size: int
    ) -> None:
        self.job, self.queue, self.monitor = job, queue, monitor
        self.between_slices: Callable[[], None] = lambda: None
        self._planner, self._planning = planner, threading.Lock()
        self._threads = (job.settings.threads or available_cores()) if job.bound.compiled else 1
        self._lead = _Thread(Worker(job, log_size))
        self._idle = 0
        self._dismissed = False

    @property
    def log(self) -> NDArray[Any]:
        return self._lead.worker.log

    def run_alone(self, until: Callable[[], bool], most_nodes: int | None = None) -> None:
        while not until() and self.monitor.tick():
            self._take_step(self._lead, most_nodes)
            self.between_slices()
        self._give_back(self._lead)

    def run(self) -> None:
        if self._threads == 1:
            return self.run_alone(until=lambda: False)
        self.run_alone(until=lambda: self.queue.work > SOLO_WORK)
        if not self.monitor.tick():
            return None
        with ThreadPoolExecutor(self._threads - 1, "mkp") as executor:
            helpers: list[Future[None]] = [executor.submit(self._help) for _ in range(self._threads - 1)]
            try:
                self.run_alone(until=lambda: any(helper.done() for helper in helpers))
            finally:
                with self.queue.lock:
                    self._dismissed = True
                    self.queue.lock.notify_all()
        for helper in helpers:
            helper.result()
        return None

    def plan(self, path: Path) -> Report | None:
        """Open a path that is the planner's to open, which counts as one node."""
        if not self._planner or not is_unplanned(path):
            return None
        depth = int(path.forks["depth"][0])
        with self._planning:
            paths = self._planner.plan(path, self.queue.incumbents.cutoff)
        levels = np.zeros((depth + 1, len(Outcomes._fields)), np.int64)
        levels[depth] = Outcomes(opened=1) if paths else Outcomes(bounded=1)
        return Report(paths, [], levels, depth=depth)

    def _help(self) -> None:
        thread = _Thread(Worker(self.job))
        while not self._dismissed:
            self._take_step(thread, None)
        self._give_back(thread)

    def _take_step(self, thread: "_Thread", most_nodes: int | None) -> None:
        """Work on a path for one slice. After each turn it goes back, and the queue picks anew."""
        queue = self.queue
        with queue.lock:
            nodes = self._borrow(thread)
            if thread.path is None:
                self._idle += 1
                queue.lock.wait(IDLE_SECONDS)
                self._idle -= 1
                return
        work = min(thread.turn, SLICE_WORK)
        report = self.plan(thread.path)
        if report:
            thread.turn = 0
        else:
            report = thread.worker.run(
                thread.path, queue.incumbents.cutoff, work, min(nodes, most_nodes or nodes)
            )
            thread.turn -= report.work
        with queue.lock:
            queue.settle(thread, report)
            thread.path = None
            if report.paths and thread.turn > 0 and not queue.is_best_first:
                thread.path = report.paths[0]
                queue.lend(thread, thread.path, 0)
            else:
                queue.push(report.paths)
            if queue.has_waiting() or queue.is_finished:
                queue.lock.notify_all()

    def _borrow(self, thread: "_Thread") -> int:
        """Give the thread a path if there is one, and return how many nodes it may spend."""
        queue = self.queue
        nodes = queue.nodes_to_grant(self._threads)
        if nodes <= 0:
            self._give_back(thread)
            return 0
        if thread.path is None:
            if not queue.has_waiting():
                return 0
            thread.path = queue.pop()
            thread.turn = max(SHORTEST_TURN, queue.work // (TURNS_PER_DOUBLING * self._threads))
            if queue.is_best_first:
                nodes = 1
            elif self.job.settings.node_order == "best-first":
                thread.turn = 2**62
        if self._idle and not queue.has_waiting():
            thread.path = queue.divide(thread.path, shared=True)
            queue.lock.notify()
        queue.lend(thread, thread.path, nodes)
        return nodes

    def _give_back(self, thread: "_Thread") -> None:
        if thread.path is not None:
            with self.queue.lock:
                self.queue.recall(thread)
            thread.path = None


class _Thread:
    """A thread's worker, the path that it holds, and the work left in that path's turn."""

    def __init__(self, worker: Worker) -> None:
        self.worker = worker
        self.path: Path | None = None
        self.turn = 0
