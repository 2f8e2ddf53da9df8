"""Checks a selection against the user's problem in exact arithmetic. Shares nothing with the search."""

from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from mkp.model.decimals import EXACT, Integers, from_units, plain
from mkp.model.problem import Problem, exact


class Usage(NamedTuple):
    resource: str
    used: Decimal
    minimum: Decimal | None
    capacity: Decimal | None

    @property
    def slack(self) -> Decimal | None:
        return None if self.capacity is None else EXACT.subtract(self.capacity, self.used)


class Verdict(NamedTuple):
    value: Decimal
    usage: list[Usage]
    violations: list[str]


def verify(problem: Problem, x: Sequence[int] | Integers) -> Verdict:
    """The value of `x` (copies per item), its use of each resource, and a sentence per broken rule."""
    data = exact(problem)
    copies = np.asarray(x, dtype=np.int64)
    violations = [
        f"{problem.item_names[j]!r} is taken {copies[j]} times; "
        f"{problem.min_copies[j]} to {problem.max_copies[j]} are allowed."
        for j in np.flatnonzero((copies < problem.min_copies) | (copies > problem.max_copies))
    ]
    # Within the copy ranges no total passes 2^53; outside them only Python's integers are safe.
    counts = copies.astype(object) if violations else copies
    totals = zip((data.weights @ counts).tolist(), data.weight_places, strict=True)
    used = [from_units(units, places) for units, places in totals]
    usage = list(map(Usage, problem.resource_names, used, data.minimums, data.capacities))
    for row in usage:
        if row.capacity is not None and row.used > row.capacity:
            violations.append(f"{_uses(row)}, above its capacity of {plain(row.capacity)}.")
        if row.minimum is not None and row.used < row.minimum:
            violations.append(f"{_uses(row)}, below its minimum of {plain(row.minimum)}.")
    return Verdict(from_units(int(data.profits @ counts), data.profit_places), usage, violations)


def _uses(row: Usage) -> str:
    return f"{row.resource!r} comes to {plain(row.used)}"
