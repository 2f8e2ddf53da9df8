"""Exact searches that race the tree, for problems on which it can be hopeless. Whichever ends first wins."""

from collections.abc import Callable, Iterator
from itertools import chain

from mkp.bnb.monitor import Monitor
from mkp.bnb.parallel.node_queue import NodeQueue
from mkp.bounds.equalities.search import Rows, search_equalities
from mkp.bounds.node import Formulation
from mkp.bounds.single_row import CORE_SHARE
from mkp.knapsack.beam.search import search_beams
from mkp.knapsack.steps import Step
from mkp.settings import Settings

HEAD_START = 1_000_000  # work
LONGEST_TURN = 20_000_000
CORE_ALONE = 50_000_000  # the knapsack core solves nearly everything with less work than this


class SideProof:
    """Called between the slices of one thread. It gets as much counted work as the tree."""

    def __init__(self, steps: Iterator[Step], queue: NodeQueue, monitor: Monitor) -> None:
        self._steps, self._queue, self._monitor = steps, queue, monitor
        self.work = queue.work - HEAD_START
        self.is_over = False

    def __call__(self) -> None:
        if not self.is_over:
            self.run_until(min(self._queue.work, self.work + LONGEST_TURN))

    def run_until(self, work: int) -> None:
        queue = self._queue
        while self.work < work and not self._monitor.must_stop():
            step = next(self._steps, None)
            if step is None:
                self.is_over = True
                return
            self.work += step.work
            with queue.lock:
                if step.solution is not None:
                    queue.incumbents.add_bits(step.solution)
                queue.ceiling = min(queue.ceiling, max(step.upper, queue.incumbents.cutoff))
                if queue.is_finished:
                    return


def equalities_proof(lanes: Formulation, queue: NodeQueue, monitor: Monitor) -> SideProof:
    """Every row of the problem has to be a lane."""

    def upper() -> float:
        with queue.lock:
            return queue.upper()

    rows = Rows(lanes.columns[:, lanes.m + 1], lanes.columns[:, : lanes.m], lanes.limits[: lanes.m])
    return SideProof(search_equalities(rows, lambda: queue.incumbents.cutoff, upper), queue, monitor)


def in_turn(*searches: Callable[[], None]) -> Callable[[], None]:
    def call_each() -> None:
        for search in searches:
            search()

    return call_each


class OneRowProofs:
    """What races the knapsack core, and goes on alone if that runs out of memory."""

    def __init__(self, lanes: Formulation, queue: NodeQueue, monitor: Monitor, settings: Settings) -> None:
        self._queue, self._monitor, self._items = queue, monitor, len(lanes.columns)
        memory = int(min((1 - CORE_SHARE) * settings.one_row_mb, 2**30) * 2**20)
        weights, profits = lanes.columns[:, 0], lanes.columns[:, 2]
        beams = search_beams(profits, weights, lanes.limits[0], lambda: queue.incumbents.cutoff, memory)
        self._beam = SideProof(chain([Step(CORE_ALONE)], beams), queue, monitor)
        self._subset_sum = equalities_proof(lanes, queue, monitor)

    def __call__(self) -> None:
        if self._queue.work > HEAD_START:
            self._subset_sum()
            self._beam()

    def finish(self) -> None:
        """Go on until the beam is out of memory too."""
        while not self._beam.is_over and self._monitor.tick():
            self._beam.run_until(self._beam.work + LONGEST_TURN)
            self._subset_sum.run_until(self._subset_sum.work + LONGEST_TURN)
