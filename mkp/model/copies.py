"""How many copies of an item can matter, judged in floats from the numbers as given.

Every bound errs on the high side, by more than rounding and the tolerance for computed numbers.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mkp.model.rules import Groups, Requires
from mkp.model.sparse import NO_LIMIT, SparseRows

Floats = NDArray[np.float64]

ROUNDS = 8  # without progress on an unlimited item
MARGIN = 1e-11  # of the magnitudes in a row


class UpperLimits(NamedTuple):
    """`rows @ x <= limits`: a row per capacity, and a negated one per minimum."""

    rows: SparseRows
    limits: Floats
    margins: Floats

    def spare(self, entries: Floats) -> Floats:
        """For each entry, what its row has left if the entries use this much."""
        return (self.limits - self.rows.per_row(np.add, entries)).repeat(self.rows.lengths())

    def doubt(self, entries: Floats) -> Floats:
        magnitude = np.abs(self.limits) + self.rows.per_row(np.add, np.abs(entries))
        return (self.margins * magnitude).repeat(self.rows.lengths())


def upper_limits(
    resources: SparseRows, low: Floats, high: Floats, margins: Floats, groups: Groups
) -> UpperLimits:
    rows = SparseRows.stacked(resources, groups.rows())
    low = np.append(low, np.where(groups.at_least > 0, groups.at_least, -np.inf))
    high = np.append(high, np.where(groups.at_most < NO_LIMIT, groups.at_most, np.inf))
    margins = np.append(margins, np.zeros(len(groups)))
    capped, floored = np.flatnonzero(high < np.inf), np.flatnonzero(low > -np.inf)
    negated = rows.taking(floored)
    return UpperLimits(
        SparseRows.stacked(rows.taking(capped), negated._replace(weight=-negated.weight)),
        np.append(high[capped], -low[floored]),
        np.append(margins[capped], margins[floored]),
    )


def most_that_fit(sides: UpperLimits, requires: Requires, fewest: Floats, most: Floats) -> Floats:
    """No feasible selection has more copies than this."""
    item, weight = sides.rows.item, sides.rows.weight
    uses, (first, second) = weight > 0, requires.pairs.T
    idle_rounds = 0
    while idle_rounds < ROUNDS:
        least = weight * np.where(uses, fewest[item], most[item])
        with np.errstate(over="ignore", invalid="ignore"):
            room = np.floor((sides.spare(least) + sides.doubt(least))[uses] / weight[uses])
        tighter = most.copy()
        np.fmin.at(tighter, item[uses], fewest[item[uses]] + room)
        tighter[first[tighter[second] <= 0]] = 0
        np.maximum(tighter, fewest, out=tighter)  # where they cross, the search finds the overfull row
        if (tighter == most).all():
            break
        idle_rounds += int(np.isinf(tighter).sum() == np.isinf(most).sum())
        most = tighter
    return most


def most_needed(sides: UpperLimits, requires: Requires, fewest: Floats, most: Floats) -> Floats:
    """A feasible selection with more copies than this stays feasible when they are cut down to it."""
    item, weight = sides.rows.item, sides.rows.weight
    helps = weight < 0
    greatest = weight * np.where(helps, fewest[item], most[item])
    with np.errstate(over="ignore", invalid="ignore"):
        lacking = np.ceil((sides.doubt(greatest) - sides.spare(greatest))[helps] / -weight[helps])
    needed = fewest.copy()
    np.maximum.at(
        needed, item[helps], fewest[item[helps]] + np.nan_to_num(lacking, nan=np.inf, posinf=np.inf)
    )
    required = requires.pairs[:, 1]
    needed[required] = np.maximum(needed[required], 1)
    return needed


def most_that_matter(
    sides: UpperLimits, requires: Requires, gains: Floats, fewest: Floats, most: Floats, wanted: int
) -> Floats:
    """Bounds that keep the values of the `wanted` best selections. Infinite where none is found.

    An unlimited item that gains nothing stops at what the rows can need of it, plus a copy for each further
    selection: one with more copies has `wanted` others that are at least as good.
    """
    may_be_cut = np.isinf(most) & (gains <= 0)
    while True:
        most = most_that_fit(sides, requires, fewest, most)
        if not may_be_cut.any():
            return most
        needed = most_needed(sides, requires, fewest, most) + (wanted - 1)
        is_cut = may_be_cut & (needed < most)
        if not is_cut.any():
            return most
        most, may_be_cut = np.where(is_cut, needed, most), may_be_cut & ~is_cut
