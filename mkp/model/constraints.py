"""A problem as the search takes it: sparse rows of whole numbers, a finite range per item, and a maximum."""

from typing import NamedTuple

import numpy as np

from mkp.model.problem import Problem, exact
from mkp.model.sparse import NO_LIMIT, Integers, SparseRows

__all__ = ["NO_LIMIT", "Constraints", "constraints"]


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
    """The resources, then the groups, then the requirements. The arrays are shared: never write to them."""
    if problem._constraints is None:
        problem._constraints = _gathered(problem)
    return problem._constraints


def _gathered(problem: Problem) -> Constraints:
    data, groups, requires = exact(problem), problem.groups, problem.requires
    rows, low, high = data.rows, data.low, data.high
    if groups or requires:
        rows = SparseRows.stacked(rows, groups.rows(), requires.rows(data.most))
        at_least = np.where(groups.at_least > 0, groups.at_least, -NO_LIMIT)
        low = np.concatenate([low, at_least, np.full(len(requires), -NO_LIMIT)])
        high = np.concatenate([high, groups.at_most, np.zeros(len(requires), np.int64)])
    profits = -data.profits if problem.minimize else data.profits
    return Constraints(profits, *rows, low, high, problem.min_copies, data.most)
