"""The plan for problems with structure: the sparse LP, on a core that shrinks as the incumbent improves.

The search starts at once, since many problems need no more. After each doubling of the work it may restart:
on a smaller core, or with cuts. Either discards at most as much work as came before.
"""

import math

from mkp.bnb.heuristics.first import FirstSolution
from mkp.bnb.heuristics.neighbourhoods import Neighbourhoods
from mkp.bnb.heuristics.repair import repair_rules
from mkp.bnb.heuristics.schedule import SPARSE_PACE, HeuristicSchedule
from mkp.bnb.parallel.threads import ThreadPool
from mkp.bnb.plans.plan import Context, branching_ranks
from mkp.bnb.presolve.dominance import no_implications
from mkp.bnb.tree.core import Core
from mkp.bnb.tree.fixings import apply_fixings, propagate_fixings
from mkp.bnb.tree.loop import search_slice
from mkp.bnb.tree.paths import fixed_path, rebased, shared_fixings
from mkp.bnb.tree.worker import Job
from mkp.bounds.sparse_lp.bound import sparse_lp_bound
from mkp.jit.kernels import Kernel

FIRST_WORK = 1_000_000
LAST_WORK = 300_000_000  # no restart comes later
FIXABLE = 0.3  # the share of the core that has to go, for a restart


class SparsePlan:
    def __init__(self, context: Context) -> None:
        self._context, self.upper = context, math.inf
        self._core = Core(context.model, context.settings, context.monitor.must_stop)
        self._schedule = HeuristicSchedule(context.queue, context.monitor, SPARSE_PACE)
        self._neighbourhoods = Neighbourhoods()

    def kernels(self) -> list[Kernel]:
        return [apply_fixings, propagate_fixings, sparse_lp_bound, search_slice, repair_rules]

    def prepare(self) -> ThreadPool | None:
        _, _, settings, queue, monitor = self._context
        core, incumbents, is_resumed = self._core, queue.incumbents, queue.nodes > 0
        if queue.is_finished:
            return None
        core.start(*shared_fixings(queue.open_paths()), incumbents.cutoff)
        self.upper = core.upper
        queue.ceiling = min(queue.ceiling, core.upper)
        if not is_resumed:
            queue.root_upper = core.upper
        if settings.repair and settings.node_limit != 0 and not queue.is_finished:
            self._schedule.first = FirstSolution.for_core(core)
            if (bits := self._schedule.first.step(300_000)[0]) is not None:
                incumbents.add_bits(bits)
        if not monitor.tick():
            return None
        if is_resumed:
            return self._resume()
        pool, may_cut = self._restart(), settings.cuts
        until = max(FIRST_WORK, 0.5 * core.work)
        while until < LAST_WORK and (may_cut or settings.restarts):
            pool.run_alone(until=lambda: queue.work > until or self._has_shrunk(0.7))  # noqa: B023
            if not monitor.tick():
                break
            is_due, has_changed = queue.work > until, self._has_shrunk(FIXABLE)
            if has_changed:
                core.shrink(incumbents.cutoff)
            if (
                may_cut
                and is_due
                and queue.work > 2e6
                and core.upper - incumbents.cutoff >= 1
                and incumbents.cutoff >= 0
            ):
                has_changed, may_cut = core.cut(incumbents.cutoff) or has_changed, False
            queue.ceiling = min(queue.ceiling, core.upper)
            if queue.is_finished:
                break
            if has_changed:
                pool = self._restart()
            until = 2 * queue.work if is_due else until
        return pool

    def _has_shrunk(self, share: float) -> bool:
        core, cutoff = self._core, self._context.queue.incumbents.cutoff
        return self._context.settings.restarts and len(core.fixable(cutoff)) > share * core.free_count

    def _resume(self) -> ThreadPool | None:
        """The open work stays, but it gets the core and the cuts that a restart would."""
        model, _, settings, queue, *_ = self._context
        core, cutoff = self._core, queue.incumbents.cutoff
        if self._has_shrunk(FIXABLE):
            core.shrink(cutoff)
        if settings.cuts and core.upper - cutoff >= 1:
            core.cut(cutoff)
        queue.ceiling = min(queue.ceiling, core.upper)
        if queue.is_finished:
            return None
        paths = queue.open_paths()
        queue.restart(new for old in paths for new in rebased(old, core.items, core.values, model.n))
        return self._new_pool()

    def _restart(self) -> ThreadPool:
        core, queue = self._core, self._context.queue
        root = fixed_path(core.items, core.values, core.upper, core.model.total_copies)
        queue.restart([root])
        return self._new_pool()

    def _new_pool(self) -> ThreadPool:
        model, bound, settings, queue, monitor = self._context
        core, ranks = self._core, branching_ranks(self._context, self._core.reduced)
        job = Job(model, core.formulation, bound, settings, ranks, no_implications(model), core.as_root())
        pool = ThreadPool(job, queue, monitor, None)
        if settings.neighbourhoods:
            self._neighbourhoods.move_to(core, job)
            self._schedule.improver = self._neighbourhoods
        self._schedule.follow(job, core.upper)
        pool.between_slices = self._schedule
        return pool
