"""Sets a search going: the root LP, the first incumbent, the branching order, and who does the work."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mkp.bnb.heuristics.greedy import Order, by_efficiency, fill_greedily, greedy
from mkp.bnb.heuristics.schedule import FEWEST_ITEMS, HeuristicSchedule
from mkp.bnb.heuristics.tabu import walk_core
from mkp.bnb.model import Model
from mkp.bnb.monitor import Monitor
from mkp.bnb.parallel.cluster import run_on_cluster
from mkp.bnb.parallel.node_queue import NodeQueue
from mkp.bnb.parallel.threads import ThreadPool
from mkp.bnb.presolve.dominance import find_implications, list_dominance, no_implications
from mkp.bnb.tree.fixings import apply_fixings
from mkp.bnb.tree.loop import search_slice
from mkp.bnb.tree.paths import root_path
from mkp.bnb.tree.planner import Planner
from mkp.bnb.tree.root_lp import Relaxation, Relaxer, relax_node
from mkp.bnb.tree.worker import Job
from mkp.bounds.contract import Bound
from mkp.bounds.lp.bound import AUTO
from mkp.bounds.single_row import SINGLE_ROW
from mkp.settings import Settings


@dataclass
class Search:
    model: Model
    bound: Bound
    settings: Settings
    queue: NodeQueue
    monitor: Monitor
    log_size: int
    log: NDArray[Any] | None = None

    def load_kernels(self) -> None:
        with self.monitor.clock.paused():
            for kernel in (apply_fixings, relax_node, fill_greedily, list_dominance, search_slice):
                kernel.load()
            if self._has_side_searches:
                walk_core.load()
            (SINGLE_ROW if self._is_plain_knapsack else self.bound).load()

    def run(self, client: Any) -> None:
        """Search what the queue holds."""
        model, settings, queue, monitor = self.model, self.settings, self.queue, self.monitor
        relaxer = Relaxer(model, monitor.must_stop)
        root = relaxer.relax(0, model.total_copies)
        order = by_efficiency(model, model.profits - root.reduced)
        if settings.node_limit != 0 and (bits := greedy(model, order)) is not None:
            queue.incumbents.add_bits(bits)
        planner = None
        if self.bound.uses_count and (settings.split_counts or settings.cores):
            planner = Planner(relaxer, root, model.total_copies, settings)
            queue.root_upper = root.upper
            queue.ceiling = min(queue.ceiling, root.upper)
        queue.start_node_limit()

        job = Job(
            model, self.bound, settings, _ranks(settings.branching, order, root), no_implications(model)
        )
        if self._is_plain_knapsack and queue.nodes == 0:
            self._solve_by_core(job)
        if monitor.tick():
            self._branch_and_bound(replace(job, implications=find_implications(model)), planner, root, client)
        # Until here, a search without the planner had only its own bound to close nodes with.
        queue.ceiling = min(queue.ceiling, root.upper)

    def _branch_and_bound(self, job: Job, planner: Planner | None, root: Relaxation, client: Any) -> None:
        with self.monitor.clock.paused():
            self.bound.load()
        pool = ThreadPool(job, self.queue, self.monitor, planner, self.log_size)
        if self._has_side_searches:
            pool.between_slices = HeuristicSchedule(job, self.queue, self.monitor, root)
        if client is None:
            pool.run()
        else:
            run_on_cluster(pool, client)
        self.log = pool.log

    @property
    def _has_side_searches(self) -> bool:
        return self.settings.side_searches and self.model.n >= FEWEST_ITEMS and self.bound.compiled

    @property
    def _is_plain_knapsack(self) -> bool:
        return self.model.m == 1 and self.settings.top == 1 and self.bound is AUTO

    def _solve_by_core(self, job: Job) -> None:
        """The root only. If the core runs out of room there, the LP starts over with what it found."""
        queue = self.queue
        pool = ThreadPool(replace(job, bound=SINGLE_ROW), queue, self.monitor, None, 0)
        pool.run_alone(until=lambda: queue.nodes > 0, most_nodes=1)
        if not queue.is_finished:
            queue.ceiling = queue.upper()
            while queue.has_waiting():
                queue.pop()
            queue.push([root_path(self.model)])


def _ranks(branching: str, efficiency: Order, root: Relaxation) -> NDArray[np.int32]:
    ranks = np.arange(len(efficiency), dtype=np.int32)
    if branching != "input":
        order = (
            np.argsort(-np.abs(root.reduced), kind="stable") if branching == "reduced-cost" else efficiency
        )
        ranks[order] = ranks.copy()
    return ranks
