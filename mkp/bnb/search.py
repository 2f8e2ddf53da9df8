"""Sets a search going: picks a plan, and hands what it prepares to the threads or a cluster."""

from dataclasses import dataclass
from typing import Any

from mkp.bnb.model import Model
from mkp.bnb.monitor import Monitor
from mkp.bnb.parallel.cluster import run_on_cluster
from mkp.bnb.parallel.node_queue import NodeQueue
from mkp.bnb.plans.dense import DensePlan
from mkp.bnb.plans.plan import Context, Plan
from mkp.bnb.plans.sparse import SparsePlan
from mkp.bnb.presolve.formulations import are_dense, fits_in_lanes
from mkp.bounds.contract import Bound
from mkp.settings import Settings

FEW_PIECES = 0.2  # of the columns


@dataclass
class Search:
    model: Model
    bound: Bound
    settings: Settings
    queue: NodeQueue
    monitor: Monitor

    def load_kernels(self) -> None:
        context = Context(self.model, self.bound, self.settings, self.queue, self.monitor)
        self._plan: Plan = SparsePlan(context) if self._prefers_rules() else DensePlan(context)
        with self.monitor.clock.paused():
            for kernel in self._plan.kernels():
                kernel.load()

    def run(self, client: Any) -> None:
        """Search what the queue holds."""
        self.queue.start_node_limit()
        pool = self._plan.prepare()
        if pool is not None:
            if client is None:
                pool.run()
            else:
                run_on_cluster(pool, client)
        self.queue.ceiling = min(self.queue.ceiling, self._plan.upper)

    def _prefers_rules(self) -> bool:
        """A first guess from the shape of the rows. The dense plan can still take over, by a race."""
        model = self.model
        if not (self.bound.has_sparse_form and self.settings.sparse_lp):
            return False
        if not fits_in_lanes(model):
            return True
        if model.m <= 1 or any(
            path.most - path.fewest < model.total_copies for path in self.queue.open_paths()
        ):
            return False  # resumed work that is split by count needs the dense LP's count row
        dense_rows = int(are_dense(model).sum())
        return model.m - dense_rows > dense_rows // 2 or model.are_pieces.sum() > FEW_PIECES * model.n
