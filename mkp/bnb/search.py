"""Sets a search going: the root LP, the first incumbent, the branching order, and who does the work."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mkp.bnb.cluster import run_on_cluster
from mkp.bnb.crew import Crew
from mkp.bnb.dominance import find_implications, list_dominance, no_implications
from mkp.bnb.greedy import Order, by_efficiency, fill_greedily, greedy
from mkp.bnb.ledger import Ledger
from mkp.bnb.loop import search_slice
from mkp.bnb.model import Model
from mkp.bnb.monitor import Monitor
from mkp.bnb.paths import root_path
from mkp.bnb.placement import apply_fixings
from mkp.bnb.planner import Planner
from mkp.bnb.relaxation import Relaxation, Relaxer, relax_node
from mkp.bnb.side import FEWEST_ITEMS, SideSearches
from mkp.bnb.tabu import walk_core
from mkp.bnb.worker import Job
from mkp.bounds.contract import Bound
from mkp.bounds.lp.bound import AUTO
from mkp.bounds.single_row import SINGLE_ROW
from mkp.settings import Settings


@dataclass
class Search:
    model: Model
    bound: Bound
    settings: Settings
    ledger: Ledger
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
        """Search what the ledger holds."""
        model, settings, ledger, monitor = self.model, self.settings, self.ledger, self.monitor
        relaxer = Relaxer(model, monitor.must_stop)
        root = relaxer.relax(0, model.total_copies)
        order = by_efficiency(model, model.profits - root.reduced)
        if settings.node_limit != 0 and (bits := greedy(model, order)) is not None:
            ledger.incumbents.add_bits(bits)
        planner = None
        if self.bound.uses_count and (settings.split_counts or settings.cores):
            planner = Planner(relaxer, root, model.total_copies, settings)
            ledger.root_upper = root.upper
            ledger.ceiling = min(ledger.ceiling, root.upper)
        ledger.start_node_limit()

        job = Job(
            model, self.bound, settings, _ranks(settings.branching, order, root), no_implications(model)
        )
        if self._is_plain_knapsack and ledger.nodes == 0:
            self._solve_by_core(job)
        if monitor.tick():
            self._branch_and_bound(replace(job, implications=find_implications(model)), planner, root, client)
        # Until here, a search without the planner had only its own bound to close nodes with.
        ledger.ceiling = min(ledger.ceiling, root.upper)

    def _branch_and_bound(self, job: Job, planner: Planner | None, root: Relaxation, client: Any) -> None:
        with self.monitor.clock.paused():
            self.bound.load()
        crew = Crew(job, self.ledger, self.monitor, planner, self.log_size)
        if self._has_side_searches:
            crew.between_slices = SideSearches(job, self.ledger, self.monitor, root)
        if client is None:
            crew.run()
        else:
            run_on_cluster(crew, client)
        self.log = crew.log

    @property
    def _has_side_searches(self) -> bool:
        return self.settings.side_searches and self.model.n >= FEWEST_ITEMS and self.bound.compiled

    @property
    def _is_plain_knapsack(self) -> bool:
        return self.model.m == 1 and self.settings.top == 1 and self.bound is AUTO

    def _solve_by_core(self, job: Job) -> None:
        """The root only. If the core runs out of room there, the LP starts over with what it found."""
        ledger = self.ledger
        crew = Crew(replace(job, bound=SINGLE_ROW), ledger, self.monitor, None, 0)
        crew.run_alone(until=lambda: ledger.nodes > 0, most_nodes=1)
        if not ledger.is_finished:
            ledger.ceiling = ledger.upper()
            while ledger.has_waiting():
                ledger.pop()
            ledger.push([root_path(self.model)])


def _ranks(branching: str, efficiency: Order, root: Relaxation) -> NDArray[np.int32]:
    ranks = np.arange(len(efficiency), dtype=np.int32)
    if branching != "input":
        order = (
            np.argsort(-np.abs(root.reduced), kind="stable") if branching == "reduced-cost" else efficiency
        )
        ranks[order] = ranks.copy()
    return ranks
