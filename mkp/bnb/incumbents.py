"""The best solutions so far. Every one passes through here, and is checked against the user's problem."""

import math
from bisect import insort
from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from mkp.bnb.model import Bits, Model
from mkp.bounds.node import NO_SOLUTION
from mkp.model.constraints import constraints
from mkp.model.decimals import Integers
from mkp.model.problem import Problem
from mkp.model.verify import violations

MOST_VIOLATIONS = 3  # that are named


class Selection(NamedTuple):
    units: int  # the value, in the problem's scaled profits, as the search maximises it
    x: Integers


class Incumbents:
    def __init__(self, problem: Problem, model: Model, wanted: int) -> None:
        self._problem, self._model, self._wanted = problem, model, wanted
        self._known: set[bytes] = set()
        self.selections: list[Selection] = []  # best first
        self.best_bits: Bits | None = None  # the best that this search found itself
        self._best_bits_value = NO_SOLUTION
        self.cutoff = NO_SOLUTION  # in the model's terms: a solution worth no more than this is of no use

    @property
    def best(self) -> int | None:
        return self.selections[0].units if self.selections else None

    def add_bits(self, bits: Bits) -> None:
        """Take in a solution of the model."""
        value = float(self._model.profits @ bits)
        if value <= self.cutoff:
            return
        if value > self._best_bits_value:
            self.best_bits, self._best_bits_value = bits, value
        for x in self._model.reduction.selections(bits, self._wanted):
            if broken := self.add(x):
                raise RuntimeError(f"The search produced an infeasible solution, a fault in mkp: {broken[0]}")

    def add(self, x: Sequence[int] | Integers) -> list[str]:
        """Take in a selection of the user's items, or return the rules that it breaks."""
        copies = np.asarray(x, np.int64)
        if copies.tobytes() in self._known:
            return []
        broken = list(islice(violations(self._problem, copies), MOST_VIOLATIONS))
        if not broken:
            self._keep(Selection(int(constraints(self._problem).profits @ copies), copies))
        return broken

    def to_units(self, upper: float) -> int:
        """A bound on the model's values, as one on the problem's."""
        return self._model.offset + self._model.unit * math.floor(upper)

    def _keep(self, selection: Selection) -> None:
        insort(self.selections, selection, key=lambda kept: -kept.units)
        self._known.add(selection.x.tobytes())
        if len(self.selections) > self._wanted:
            self._known.remove(self.selections.pop().x.tobytes())
        if len(self.selections) == self._wanted:
            worst = (self.selections[-1].units - self._model.offset) // self._model.unit
            self.cutoff = max(NO_SOLUTION, float(worst))
