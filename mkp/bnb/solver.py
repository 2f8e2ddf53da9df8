"""One solve from start to end: presolve, first incumbent, search, result."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path as FilePath
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mkp.bnb.crew import Crew
from mkp.bnb.dominance import find_implications, list_dominance
from mkp.bnb.greedy import Order, by_efficiency, fill_greedily, greedy
from mkp.bnb.incumbents import Incumbents
from mkp.bnb.ledger import Ledger
from mkp.bnb.loop import search_slice
from mkp.bnb.model import Model
from mkp.bnb.monitor import Clock, Monitor, ProgressCallback
from mkp.bnb.paths import root_path
from mkp.bnb.placement import apply_fixings
from mkp.bnb.planner import Planner
from mkp.bnb.presolve import ImpossibleResource, presolve
from mkp.bnb.relaxation import Relaxation, Relaxer, relax_node
from mkp.bnb.worker import Job
from mkp.bounds.contract import Bound
from mkp.bounds.registry import AUTO, canonical_name, find_bound
from mkp.bounds.single_row import SINGLE_ROW
from mkp.errors import InputError
from mkp.problem import Problem, exact
from mkp.result import Outcomes, Result, Solution, Status, StopReason
from mkp.settings import Settings


@dataclass(frozen=True)
class Extras:
    """What a solve may be given beside its settings."""

    start: Sequence[int] | None = None
    progress: ProgressCallback | None = None
    checkpoint: FilePath | None = None
    client: Any = None
    log_size: int = 0


class Solver:
    """Use once. After `solve`, `model` and `log` describe the tree that was searched."""

    def __init__(self, problem: Problem, settings: Settings, extras: Extras | None = None) -> None:
        self._problem, self._settings, self._extras = problem, settings, extras or Extras()
        self._bound = find_bound(settings.bound)
        self._notes = list(problem.notes)
        self.model: Model | None = None
        self.log: NDArray[Any] | None = None

    def solve(self) -> Result:
        problem, settings, clock = self._problem, self._settings, Clock()
        try:
            self.model = model = presolve(problem, settings.presolve, keep_ties=settings.top > 1)
        except ImpossibleResource as cause:
            return self._impossible(cause.index, clock())
        with clock.paused():
            for kernel in (apply_fixings, relax_node, fill_greedily, list_dominance, search_slice):
                kernel.load()
            self._first_bound(model).load()
        ledger = Ledger(Incumbents(problem, model, settings.top), settings)
        monitor = Monitor(ledger, settings, clock, exact(problem).profit_places, self._extras.progress)
        self._add_given_solutions(ledger.incumbents)
        with monitor.catching_signals():
            self._search(model, ledger, monitor)
        return self._result(ledger, monitor)

    def _first_bound(self, model: Model) -> Bound:
        is_plain_knapsack = model.m == 1 and self._settings.top == 1
        return (
            SINGLE_ROW if is_plain_knapsack and canonical_name(self._settings.bound) == AUTO else self._bound
        )

    def _add_given_solutions(self, incumbents: Incumbents) -> None:
        if self._extras.start is not None and (violations := incumbents.add(self._extras.start)):
            raise InputError(f"The starting solution is not feasible: {' '.join(violations[:3])}")

    def _search(self, model: Model, ledger: Ledger, monitor: Monitor) -> None:
        settings, incumbents = self._settings, ledger.incumbents
        relaxer = Relaxer(model, monitor.must_stop)
        root = relaxer.relax(0, model.total_copies)
        order = by_efficiency(model, model.profits - root.reduced)
        bits = None if settings.node_limit == 0 else greedy(model, order)
        if bits is None:
            incumbents.add(self._problem.min_copies)
        else:
            incumbents.add_bits(bits)
        has_plan = self._bound.uses_count and (settings.split_counts or settings.cores)
        planner = Planner(relaxer, settings) if has_plan else None
        # Only the planner may lean on the LP: any other bound has to earn its own root.
        ledger.push([root_path(model, min(model.total_profit, root.upper if has_plan else math.inf))])
        ledger.start_node_limit()

        job = Job(
            model, self._bound, settings, _ranks(settings.branching, order, root), find_implications(model)
        )
        if self._first_bound(model) is SINGLE_ROW:
            core = Crew(replace(job, bound=SINGLE_ROW), ledger, monitor, None, self._extras.log_size)
            core.run_alone(until=lambda: ledger.nodes > 0, most_nodes=1)
            self.log = core.log
        if monitor.tick():
            with monitor.clock.paused():
                self._bound.load()
            crew = Crew(job, ledger, monitor, planner, self._extras.log_size)
            crew.run()
            self.log = crew.log
        ledger.ceiling = min(ledger.ceiling, root.upper)

    def _result(self, ledger: Ledger, monitor: Monitor) -> Result:
        solutions = [
            Solution(monitor.in_users_units(units), x.tolist()) for units, x in ledger.incumbents.selections
        ]
        standing = monitor.standing()
        if ledger.is_finished:
            status, reason = Status.OPTIMAL if solutions else Status.INFEASIBLE, StopReason.FINISHED
        else:
            status, reason = Status.FEASIBLE if solutions else Status.UNKNOWN, monitor.stop_reason
        assert reason is not None
        root_bound = None
        if math.isfinite(ledger.root_upper) and solutions:
            root_bound = max(
                solutions[0].value, monitor.in_users_units(ledger.incumbents.to_units(ledger.root_upper))
            )
        return Result(
            status,
            reason,
            standing.value,
            solutions[0].x if solutions else None,
            standing.upper_bound,
            standing.gap,
            ledger.nodes,
            monitor.clock(),
            solutions,
            bound=canonical_name(self._settings.bound),
            root_bound=root_bound,
            depth=max(len(ledger.levels) - 1, 0),
            knapsacks=ledger.knapsacks,
            outcomes=Outcomes(*ledger.levels.sum(axis=0).tolist()),
            notes=self._notes,
        )

    def _impossible(self, resource: int, seconds: float) -> Result:
        nothing = dict.fromkeys(("value", "x", "upper_bound", "gap"))
        return Result(
            Status.INFEASIBLE,
            StopReason.FINISHED,
            **nothing,
            nodes=0,
            seconds=seconds,
            bound=canonical_name(self._settings.bound),
            infeasible_resource=self._problem.resource_names[resource],
            notes=self._notes,
        )


def _ranks(branching: str, efficiency: Order, root: Relaxation) -> NDArray[np.int32]:
    ranks = np.arange(len(efficiency), dtype=np.int32)
    if branching != "input":
        order = (
            np.argsort(-np.abs(root.reduced), kind="stable") if branching == "reduced-cost" else efficiency
        )
        ranks[order] = ranks.copy()
    return ranks
