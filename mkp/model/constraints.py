"""A problem as the search takes it: sparse rows of whole numbers, a finite range per item, and a maximum."""

import math
from typing import NamedTuple

import numpy as np

from mkp.model.decimals import EXACT, Integers
from mkp.model.problem import Problem, exact

NO_LIMIT = 2**62


class Constraints(NamedTuple):
    """`max profits @ x` with `low <= rows @ x <= high` and `fewest <= x <= most`.

    Row r has the weights `weight[start[r] : start[r + 1]]`, none of them 0, on the rising items of the same
    slice of `item`. The resources come first. A missing limit is `NO_LIMIT`, or its negative. The magnitudes
    of the profits, and of each row, add up to at most 2^53 at `most`.
    """

    profits: Integers
    start: Integers
    item: Integers
    weight: Integers
    low: Integers
    high: Integers
    fewest: Integers
    most: Integers


def constraints(problem: Problem) -> Constraints:
    data = exact(problem)
    rows, items = np.nonzero(data.weights)
    low, high = [], []
    for minimum, capacity, places in zip(data.minimums, data.capacities, data.weight_places, strict=True):
        low.append(-NO_LIMIT if minimum is None else _clipped(math.ceil(minimum.scaleb(places, EXACT))))
        high.append(NO_LIMIT if capacity is None else _clipped(math.floor(capacity.scaleb(places, EXACT))))
    return Constraints(
        profits=data.profits,
        start=np.searchsorted(rows, np.arange(problem.m + 1)),
        item=items,
        weight=data.weights[rows, items],
        low=np.array(low, np.int64),
        high=np.array(high, np.int64),
        fewest=problem.min_copies,
        most=problem.max_copies,
    )


def _clipped(limit: int) -> int:
    return max(-NO_LIMIT, min(limit, NO_LIMIT))
