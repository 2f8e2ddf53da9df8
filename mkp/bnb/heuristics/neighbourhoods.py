"""Large neighbourhood search: fix most items as in the incumbent, and let the engine itself search the rest.

Each way to choose the free items has its own size, which grows while its searches finish and shrinks if not.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mkp.bnb.model import Bits, Reals
from mkp.bnb.tree.core import Core
from mkp.bnb.tree.paths import fixed_path
from mkp.bnb.tree.worker import Job, Worker
from mkp.bounds.node import FREE

FIRST_SIZE = 40
GROWTH, SHRINKAGE = 1.12, 0.88
SEARCH_WORK = 1_000_000  # at first; it grows with all the work so far
SETUP_WORK = 150_000  # of the Python around a search
SPREADING_STEPS = 3


@dataclass
class _Kind:
    appeal: Callable[[Bits], Reals]  # the items with the most are freed
    size: float = FIRST_SIZE
    work: float = 0.0
    successes: float = 1.0


class Neighbourhoods:
    def __init__(self) -> None:
        self._rng = np.random.default_rng(0)
        self._kinds = [_Kind(appeal) for appeal in (self._doubtful, self._adjacent, self._in_random_rules)]
        self._work = 0

    def move_to(self, core: Core, job: Job) -> None:
        """After a restart. What was learnt about the sizes stays."""
        self._core, self._worker = core, Worker(job)
        self._free = np.flatnonzero(core.node.value == FREE)
        self._rule, self._item = core.rules.rule, core.rules.literal >> 1
        # The pieces of an item's copies are freed together, and so are the members of a group.
        self._unit = core.structure.pieces.leader.copy()
        in_group = core.structure.is_group[self._rule]
        self._unit[self._item[in_group]] = self._item[core.rules.start[self._rule[in_group]]]

    def step(self, incumbent: Bits | None, cutoff: float, work: int) -> tuple[Bits | None, int]:
        """Search one neighbourhood. Returns any solution better than `cutoff`, and the work done."""
        if incumbent is None or not len(self._free):
            return None, work
        core, kind = self._core, min(self._kinds, key=lambda kind: kind.work / kind.successes)
        fixed = self._free[np.argsort(-kind.appeal(incumbent)[self._free], kind="stable")[int(kind.size) :]]
        items = np.append(core.items, fixed.astype(np.uint32))
        paths = [
            fixed_path(items, np.append(core.values, incumbent[fixed]), core.upper, core.model.total_copies)
        ]
        allowed = min(int(SEARCH_WORK + 300 * math.sqrt(self._work)), work)
        best, spent = None, 0
        while paths and spent < allowed:
            report = self._worker.run(paths[0], cutoff, allowed - spent, 2**62)
            paths, spent = report.paths, spent + report.work + 1
            if report.solutions:
                best = report.solutions[0]
                cutoff = float(core.model.profits @ best)
        spent += SETUP_WORK + 100 * len(self._free) + 10 * len(self._item)
        kind.size = min(max(kind.size * (SHRINKAGE if paths else GROWTH), 8), len(self._free))
        kind.work, kind.successes = kind.work + spent, kind.successes + (best is not None)
        self._work += spent
        return best, spent

    def _noise(self, spread: float) -> Reals:
        return np.exp(self._rng.normal(0.0, spread, len(self._unit)))[self._unit]

    def _cheapness(self, incumbent: Bits) -> Reals:
        """1 for the items where the incumbent and the LP differ, and less the more the LP minds a change."""
        core = self._core
        costs = np.abs(core.reduced) * (np.abs(core.point - incumbent) < 0.5)
        return 1.0 / (1.0 + costs / (0.3 * np.median(costs[self._free]) + 1e-9))

    def _doubtful(self, incumbent: Bits) -> Reals:
        return self._cheapness(incumbent) * self._noise(0.5)

    def _adjacent(self, incumbent: Bits) -> Reals:
        """Appeal spreads from one item through the rules; a long rule thins it out."""
        rules, appeal = self._core.rules, np.zeros(len(incumbent))
        appeal[self._rng.choice(self._free)] = 1.0
        for _ in range(SPREADING_STEPS):
            by_rule = rules.sums(appeal[self._item]) / np.maximum(rules.lengths, 1) ** 2
            appeal += np.bincount(self._item, by_rule[self._rule], len(appeal))
        return appeal * self._noise(0.3) * self._cheapness(incumbent)

    def _in_random_rules(self, incumbent: Bits) -> Reals:
        rules, appeal = self._core.rules, np.zeros(len(incumbent))
        is_knapsack = (rules.limit > 1) & (2 * rules.lengths <= len(self._free))
        by_rule = self._rng.random(len(rules)) * (
            is_knapsack if is_knapsack.sum() > 2 else self._core.structure.is_group
        )
        np.maximum.at(appeal, self._item, by_rule[self._rule])
        return (appeal + 0.01) * (self._cheapness(incumbent) * self._noise(0.3)) ** 0.1
