"""A problem's numbers as the caller gave them, and as the whole numbers that everything else works on."""

import math
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mkp.errors import InputError
from mkp.limits import MAX_CELLS
from mkp.model.decimals import from_units
from mkp.model.names import Names
from mkp.model.rules import Groups, Requires
from mkp.model.sparse import Integers, SparseRows, frozen

MOST_DENSE_CELLS = 10 * MAX_CELLS


class Given(NamedTuple):
    """The arguments of a `Problem`, in arrays of its own. The numbers have not been looked at yet."""

    profits: NDArray[Any]
    rows: SparseRows
    capacities: list[Any]
    minimums: list[Any]
    min_copies: Integers
    max_copies: NDArray[Any]  # floats if any is infinite
    groups: Groups
    requires: Requires
    minimize: bool
    items: Names
    resources: Names

    def profit_name(self, item: int) -> str:
        return f"The {'cost' if self.minimize else 'profit'} of {self.items[item]!r}"

    def weight_name(self, entry: int) -> str:
        row = np.searchsorted(self.rows.start, entry, side="right") - 1
        return f"The weight of {self.items[self.rows.item[entry]]!r} in {self.resources[row]!r}"


@dataclass(frozen=True, eq=False)
class Exact:
    """Whole numbers of units: a profit is `profits[j] / 10**profit_places`, and so on for each resource."""

    profits: Integers  # in the user's sign
    profit_places: int
    rows: SparseRows
    weight_places: tuple[int, ...]
    capacities: tuple[Decimal | None, ...]
    minimums: tuple[Decimal | None, ...]
    low: Integers  # the minimums in units, or -NO_LIMIT
    high: Integers
    most: Integers  # the copies that can matter. Up to here, no total passes 2^53
    unlimited: NDArray[np.bool_]
    notes: tuple[str, ...] = ()  # on what was rounded
    negated: bool = False  # the profits are the negated costs of a file that minimises

    @cached_property
    def weights(self) -> Integers:
        m, n = self.rows.m, len(self.profits)
        if m * n > MOST_DENSE_CELLS:
            raise InputError(f"{m:,} resources by {n:,} items are too many for a dense table of weights.")
        return frozen(self.rows.dense(n))

    def profit_decimals(self) -> list[Decimal]:
        return [from_units(units, self.profit_places) for units in self.profits.tolist()]

    def weight_decimals(self) -> list[list[Decimal]]:
        rows = zip(self.weights.tolist(), self.weight_places, strict=True)
        return [[from_units(units, places) for units in row] for row, places in rows]


def is_infinite(value: Any, side: int = 1) -> bool:
    return (
        isinstance(value, float | np.floating | Decimal) and str(value) != "sNaN" and value == side * math.inf
    )
