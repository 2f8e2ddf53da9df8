"""Two searches that share time with a long-running tree: one raises the incumbent, one lowers the bound."""

import math
from functools import cached_property

from mkp.bnb.heuristics.tabu_restarts import TabuRestarts
from mkp.bnb.monitor import Monitor
from mkp.bnb.parallel.node_queue import NO_LIMIT, NodeQueue
from mkp.bnb.tree.paths import Path
from mkp.bnb.tree.root_lp import Relaxation, Relaxer
from mkp.bnb.tree.worker import SLICE_WORK, Job, Worker

FEWEST_ITEMS = 40  # smaller problems are left to the tree
WARM_UP = 100_000_000  # work that the tree does alone
PATIENCE = 10_000_000_000  # without a better solution for this long, the walks get less and less time

# By how much of the root's gap is still open: the work of the walks and of the probe, per unit of the tree's.
SHARES = ((0.8, 1.0, 0.1), (0.6, 0.1, 0.03), (-math.inf, 0.02, 0.0))
LEAST_WALKING = SHARES[-1][1]


class HeuristicSchedule:
    """Called between the slices of one thread. Time is shared by counted work, so runs repeat exactly."""

    def __init__(self, job: Job, queue: NodeQueue, monitor: Monitor, root: Relaxation) -> None:
        self._job, self._queue, self._probe = job, queue, Probe(job, queue)
        self._monitor, self._root = monitor, root
        self._seen_work = self._improved_at = queue.work + WARM_UP
        self._seen_cutoff = queue.incumbents.cutoff
        self._walk_credit = self._probe_credit = 0.0

    @cached_property
    def _walks(self) -> TabuRestarts:
        model = self._job.model
        return TabuRestarts(model, Relaxer(model, self._monitor.must_stop), self._root)

    def __call__(self) -> None:
        queue, incumbents = self._queue, self._queue.incumbents
        if queue.work < self._seen_work:
            return
        self._earn_credit()
        allowed = self._walk_credit - SLICE_WORK  # one slice at a time, so that limits are kept
        while self._walk_credit > max(allowed, 0) and not self._monitor.must_stop():
            bits, work = self._walks.step(incumbents.best_bits, incumbents.cutoff, SLICE_WORK)
            self._walk_credit -= work
            if bits is not None:
                with queue.lock:
                    incumbents.add_bits(bits)
        if self._probe_credit > 0:
            self._probe_credit -= self._probe.step()

    def _earn_credit(self) -> None:
        with self._queue.lock:
            work, cutoff, upper = self._queue.work, self._queue.incumbents.cutoff, self._queue.tree_upper()
        if cutoff > self._seen_cutoff:
            self._seen_cutoff, self._improved_at = cutoff, work
        still_open = (upper - cutoff) / max(self._root.upper - cutoff, 1.0)
        walking, probing = next(shares for least, *shares in SHARES if still_open >= least)
        hope = min(1.0, max(PATIENCE, self._improved_at) / max(work - self._improved_at, 1))
        earned, self._seen_work = work - self._seen_work, work
        self._walk_credit = min(
            self._walk_credit + earned * max(walking * hope, LEAST_WALKING), 4 * SLICE_WORK
        )
        self._probe_credit = min(self._probe_credit + earned * probing, 4 * SLICE_WORK)


class Probe:
    """Proves from the top: searches the open work with a target as its cutoff, then lowers the target.

    Depth-first search leaves high bounds open for long. Once nothing beats a target, that is the upper bound.
    """

    def __init__(self, job: Job, queue: NodeQueue) -> None:
        self._job, self._queue = job, queue
        self._worker: Worker | None = None
        self._paths: list[Path] = []
        self._target = math.inf
        self._drop = 0.03  # of the gap, from one target to the next
        self._work, self._previous_work = 0, SLICE_WORK // 4

    def step(self) -> int:
        queue = self._queue
        if not self._paths and not self._begin_round():
            return SLICE_WORK
        self._worker = self._worker or Worker(self._job)
        cutoff = max(self._target, queue.incumbents.cutoff)
        report = self._worker.run(self._paths.pop(), cutoff, SLICE_WORK, NO_LIMIT)
        self._paths += report.paths
        self._work += report.work
        with queue.lock:
            for bits in report.solutions:
                queue.incumbents.add_bits(bits)
            if not self._paths:
                queue.ceiling = min(queue.ceiling, self._target)
        return report.work

    def _begin_round(self) -> bool:
        """Aim for about twice the work of the last round."""
        self._drop = min(self._drop * (1.3 if self._work < 2 * self._previous_work else 0.6), 0.1)
        self._work, self._previous_work = 0, max(self._work, self._previous_work)
        with self._queue.lock:
            upper, cutoff = self._queue.upper(), self._queue.incumbents.cutoff
            if upper - cutoff >= 2:
                self._target = math.floor(upper - max(1.0, self._drop * (upper - cutoff)))
                self._paths = [path for path in self._queue.open_paths() if path.upper - self._target >= 1]
        return bool(self._paths)
