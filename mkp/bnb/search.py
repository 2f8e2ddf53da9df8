"""Sets a search going: the root LP, the first incumbent, the branching order, and who does the work."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mkp.bnb.cluster import run_on_cluster
from mkp.bnb.crew import Crew
from mkp.bnb.dominance import find_implications, list_dominance
from mkp.bnb.greedy import Order, by_efficiency, fill_greedily, greedy
from mkp.bnb.ledger import Ledger
from mkp.bnb.loop import search_slice
from mkp.bnb.model import Model
from mkp.bnb.monitor import Monitor
from mkp.bnb.paths import root_path
from mkp.bnb.placement import apply_fixings
from mkp.bnb.planner import Planner
from mkp.bnb.relaxation import Relaxation, Relaxer, relax_node
from mkp.bnb.worker import Job
from mkp.bounds.contract import Bound
from mkp.bounds.registry import AUTO, canonical_name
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
            (SINGLE_ROW if self._is_plain_knapsack else self.bound).load()

    def run(self, is_resumed: bool, client: Any) -> None:
        model, settings, ledger = self.model, self.settings, self.ledger
        relaxer = Relaxer(model, self.monitor.must_stop)
        root = relaxer.relax(0, model.total_copies)
        order = by_efficiency(model, model.profits - root.reduced)
        has_plan = self.bound.uses_count and (settings.split_counts or settings.cores)
        if not is_resumed:
            # Only the planner may lean on the LP: any other bound has to earn its own root.
            ledger.push([root_path(model, min(model.total_profit, root.upper if has_plan else math.inf))])
        if settings.node_limit != 0 and (bits := greedy(model, order)) is not None:
            ledger.incumbents.add_bits(bits)
        ledger.start_node_limit()

        job = Job(
            model, self.bound, settings, _ranks(settings.branching, order, root), find_implications(model)
        )
        if self._is_plain_knapsack and ledger.nodes == 0:
            self._solve_by_core(job)
        if self.monitor.tick():
            with self.monitor.clock.paused():
                self.bound.load()
            crew = Crew(
                job, ledger, self.monitor, Planner(relaxer, settings) if has_plan else None, self.log_size
            )
            if client is None:
                crew.run()
            else:
                run_on_cluster(crew, client)
            self.log = crew.log
        ledger.ceiling = min(ledger.ceiling, root.upper)

    @property
    def _is_plain_knapsack(self) -> bool:
        return self.model.m == 1 and self.settings.top == 1 and canonical_name(self.settings.bound) == AUTO

    def _solve_by_core(self, job: Job) -> None:
        """The root only. If the core runs out of room there, the LP takes over the root's children."""
        crew = Crew(replace(job, bound=SINGLE_ROW), self.ledger, self.monitor, None, 0)
        crew.run_alone(until=lambda: self.ledger.nodes > 0, most_nodes=1)


def _ranks(branching: str, efficiency: Order, root: Relaxation) -> NDArray[np.int32]:
    ranks = np.arange(len(efficiency), dtype=np.int32)
    if branching != "input":
        order = (
            np.argsort(-np.abs(root.reduced), kind="stable") if branching == "reduced-cost" else efficiency
        )
        ranks[order] = ranks.copy()
    return ranks
