"""One solve from start to end: the user's problem goes in, and a result in the user's terms comes out."""

import math
import time
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from mkp.bnb.incumbents import Incumbents
from mkp.bnb.model import Model
from mkp.bnb.monitor import Clock, Monitor, ProgressCallback
from mkp.bnb.parallel.checkpoint import Checkpoint
from mkp.bnb.parallel.cluster import connected
from mkp.bnb.parallel.node_queue import NodeQueue
from mkp.bnb.presolve.reductions import ImpossibleResource, presolve
from mkp.bnb.search import Search
from mkp.bnb.tree.paths import root_path
from mkp.bounds.contract import Bound
from mkp.bounds.registry import canonical_name, find_bound
from mkp.errors import InputError
from mkp.limits import MAX_TOP_CELLS
from mkp.model.decimals import EXACT
from mkp.model.problem import Problem, exact, row_name
from mkp.model.result import Outcomes, Result, Solution, Status, StopReason
from mkp.model.sign import in_users_sign
from mkp.settings import Settings

DIAGNOSIS_SECONDS = 0.3  # for finding the one resource that makes a problem infeasible


@dataclass(frozen=True)
class SolveInputs:
    """What a solve may be given beside its settings."""

    start: Sequence[int] | None = None
    progress: ProgressCallback | None = None
    checkpoint: Path | None = None
    client: Any = None
    log_size: int = 0
    bound: Bound | None = None  # in place of the one that the settings name


class Solver:
    """Use once. After `solve`, `model` and `log` describe the tree that was searched."""

    def __init__(self, problem: Problem, settings: Settings, inputs: SolveInputs | None = None) -> None:
        self._problem, self._settings, self._inputs = problem, settings, inputs or SolveInputs()
        self._bound = self._inputs.bound or find_bound(settings.bound)
        self._notes = list(problem.notes)
        if settings.top * problem.n > MAX_TOP_CELLS:
            raise InputError(f"With {problem.n:,} items, top can be at most {MAX_TOP_CELLS // problem.n:,}.")
        self.model: Model | None = None
        self.log: NDArray[Any] | None = None

    def solve(self) -> Result:
        problem, settings, inputs = self._problem, self._settings, self._inputs
        checkpoint = Checkpoint(inputs.checkpoint, problem, settings) if inputs.checkpoint else None
        with ExitStack() as stack:
            client = (
                None
                if inputs.client is None
                else stack.enter_context(connected(inputs.client, settings.time_limit))
            )
            clock = Clock()
            try:
                self.model = presolve(problem, settings.presolve, keep_ties=settings.top > 1)
            except ImpossibleResource as cause:
                return self._impossible(cause.index, clock())
            queue = NodeQueue(Incumbents(problem, self.model, settings.top), settings)
            monitor = Monitor(queue, settings, clock, exact(problem).profit_places, self._callback())
            self._search(
                Search(self.model, self._bound, settings, queue, monitor, inputs.log_size),
                checkpoint,
                client,
            )
            return in_users_sign(problem, self._result(queue, monitor))

    def _callback(self) -> ProgressCallback | None:
        callback = self._inputs.progress
        return callback and (lambda progress: callback(in_users_sign(self._problem, progress)))

    def _search(self, search: Search, checkpoint: Checkpoint | None, client: Any) -> None:
        queue, monitor, start = search.queue, search.monitor, self._inputs.start
        resumed = checkpoint and checkpoint.restore(search.model, queue)
        if resumed:
            self._notes.append(resumed)
        else:
            queue.push([root_path(search.model)])
        if start is not None and (violations := queue.incumbents.add(start)):
            raise InputError(f"The starting solution is not feasible: {' '.join(violations[:3])}")
        if checkpoint:
            monitor.save = partial(checkpoint.save, search.model, queue, monitor.clock)
        search.load_kernels()
        with monitor.catching_signals():
            try:
                search.run(client)
                if not queue.incumbents.selections:
                    queue.incumbents.add(self._problem.min_copies)
            finally:
                if monitor.save:
                    monitor.save()
        self.log = search.log

    def _result(self, queue: NodeQueue, monitor: Monitor) -> Result:
        incumbents, standing = queue.incumbents, monitor.standing()
        solutions = [
            Solution(monitor.in_users_units(units), x.tolist()) for units, x in incumbents.selections
        ]
        status = Status.FEASIBLE if solutions else Status.UNKNOWN
        if queue.is_finished:
            status, monitor.stop_reason = (
                Status.OPTIMAL if solutions else Status.INFEASIBLE,
                StopReason.FINISHED,
            )
        assert monitor.stop_reason is not None
        root_bound = None
        if math.isfinite(queue.root_upper) and incumbents.best is not None:
            root_bound = monitor.in_users_units(max(incumbents.best, incumbents.to_units(queue.root_upper)))
        return Result(
            status=status,
            stop_reason=monitor.stop_reason,
            value=standing.value,
            x=solutions[0].x if solutions else None,
            upper_bound=standing.upper_bound,
            gap=standing.gap,
            nodes=queue.nodes,
            seconds=monitor.clock(),
            solutions=solutions,
            bound=canonical_name(self._settings.bound),
            root_bound=root_bound,
            depth=max(len(queue.levels) - 1, 0),
            knapsacks=queue.knapsacks,
            outcomes=Outcomes(*queue.levels.sum(axis=0).tolist()),
            infeasible_resource=_lone_cause(self._problem, self._bound)
            if status == Status.INFEASIBLE
            else None,
            notes=self._notes,
            _problem=self._problem,
        )

    def _impossible(self, resource: int, seconds: float) -> Result:
        return Result(
            status=Status.INFEASIBLE,
            stop_reason=StopReason.FINISHED,
            value=None,
            x=None,
            upper_bound=None,
            gap=None,
            nodes=0,
            seconds=seconds,
            bound=canonical_name(self._settings.bound),
            infeasible_resource=row_name(self._problem, resource),
            notes=self._notes,
            _problem=self._problem,
        )


def _lone_cause(problem: Problem, bound: Bound) -> str | None:
    """The resource that is impossible on its own. Presolve finds all but those with both limits."""
    if problem.groups or problem.requires or exact(problem).unlimited.any():
        return None
    if problem.m == 1:
        return problem.resource_names[0]
    data, deadline = exact(problem), time.monotonic() + DIAGNOSIS_SECONDS
    for row, (minimum, capacity) in enumerate(zip(data.minimums, data.capacities, strict=True)):
        if minimum is None or capacity is None or time.monotonic() > deadline:
            continue
        alone = Problem(
            [0] * problem.n,
            [data.weights[row]],
            [capacity.scaleb(data.weight_places[row], EXACT)],
            minimums=[minimum.scaleb(data.weight_places[row], EXACT)],
            min_copies=problem.min_copies,
            max_copies=problem.max_copies,
        )
        result = Solver(
            alone, Settings(time_limit=DIAGNOSIS_SECONDS / 3, threads=1), SolveInputs(bound=bound)
        ).solve()
        if result.status == Status.INFEASIBLE:
            return problem.resource_names[row]
        if result.stop_reason == StopReason.INTERRUPTED:
            break
    return None
