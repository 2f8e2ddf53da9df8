"""From the user's problem to a binary model with only `<=` rows."""

import numpy as np
from numba import types
from numpy.typing import NDArray

from mkp import limits as size_limits
from mkp.bnb.model import Model, Reals, Reduction, Rows
from mkp.bnb.presolve.draft import (
    DRAFT,
    POSSIBLE,
    Draft,
    common_factor,
    reduce_draft,
    side_count,
    step_weight,
)
from mkp.errors import InputError
from mkp.jit.kernels import kernel
from mkp.jit.memory import FLOATS
from mkp.model.constraints import NO_LIMIT, constraints
from mkp.model.decimals import Integers
from mkp.model.problem import Problem

MAX_ENTRIES = 6 * size_limits.MAX_CELLS  # of the binary model

_INTEGERS = types.int64[::1]


class ImpossibleResource(Exception):
    """No selection keeps this one row of the problem's constraints within its limits."""

    def __init__(self, index: int) -> None:
        self.index = index


def presolve(problem: Problem, reduce: bool, keep_ties: bool) -> Model:
    """Build the model. `reduce` shrinks it; `keep_ties` forbids whatever could lose a feasible solution."""
    draft = _new_draft(problem)
    if (row := reduce_draft(draft, reduce, keep_ties)) != POSSIBLE:
        raise ImpossibleResource(int(row))
    merged_into = _merge_identical(draft) if reduce else np.arange(problem.n)
    owner, size = _binary_pieces(draft.room, merged_into)
    profits = draft.profits[owner]
    unit = max(int(np.gcd.reduce(profits)), 1) if reduce else 1
    return Model(
        profits=(profits // unit * size).astype(np.float64),
        rows=_binary_rows(draft, owner, size, reduce),
        offset=int((draft.profits * draft.direction) @ draft.base),
        unit=unit,
        reduction=Reduction(draft.base, draft.direction, draft.room, merged_into, owner, size),
        keeps_ties=keep_ties or not reduce,
    )


def _new_draft(problem: Problem) -> Draft:
    """Unprofitable items start at their most copies, so that all steps gain."""
    given = constraints(problem)
    loses = given.profits < 0
    rows = (np.ascontiguousarray(array, np.int64) for array in (given.start, given.item, given.weight))
    limits = (np.array(array, np.int64) for array in (given.low, given.high))
    ranges = (np.where(loses, given.most, given.fewest), np.where(loses, -1, 1), given.most - given.fewest)
    reach = np.empty((2, len(given.low)), np.int64)
    return Draft._make(
        [np.abs(given.profits), *rows, *limits, *ranges, *reach, *np.empty((4, problem.n), np.int64)]
    )


def _merge_identical(draft: Draft) -> Integers:
    """For each item, the first one that is identical to it."""
    merged_into, suspects = np.arange(len(draft.room)), np.flatnonzero(draft.room)
    while len(suspects) > 1:
        suspects = suspects[np.argsort(draft.signature[suspects])]
        signatures = draft.signature[suspects]
        is_new = np.append(True, signatures[1:] != signatures[:-1])
        if is_new.all():
            break
        merged_into[suspects] = np.minimum.reduceat(suspects, np.flatnonzero(is_new))[np.cumsum(is_new) - 1]
        suspects = suspects[merged_into[suspects] != suspects]
        part_unlike(draft, merged_into, np.zeros(len(merged_into), np.int64))
        suspects = suspects[merged_into[suspects] == suspects]  # their signatures agreed by chance
    return merged_into


@kernel(types.none(DRAFT, _INTEGERS, _INTEGERS))
def part_unlike(draft: Draft, merged_into: Integers, weights: Integers) -> None:
    """Take back each merger of items that differ."""
    for item in range(len(merged_into)):
        first = merged_into[item]
        if draft.sides[item] != draft.sides[first] or draft.profits[item] != draft.profits[first]:
            merged_into[item] = item
    for row in range(len(draft.low)):
        entries = range(draft.start[row], draft.start[row + 1] if side_count(draft, row) else 0)
        for k in entries:  # the first of a set comes before the others
            item = draft.item[k]
            weights[item] = step_weight(draft, k)
            if weights[merged_into[item]] != weights[item]:
                merged_into[item] = item
        for k in entries:
            weights[draft.item[k]] = 0


def _binary_pieces(room: Integers, merged_into: Integers) -> tuple[Integers, Integers]:
    """Cut each set's room into pieces of 1, 2, 4, ... and a rest, which add up to any count within it."""
    left = np.zeros_like(room)
    np.add.at(left, merged_into, room)
    owner = np.flatnonzero(left)
    left, owners, sizes, piece = left[owner], [], [], 1
    while True:
        size = np.minimum(left, piece)
        owners.append(owner)
        sizes.append(size)
        has_more = left > piece
        if not has_more.any():
            return np.concatenate(owners), np.concatenate(sizes)
        owner, left, piece = owner[has_more], left[has_more] - piece, 2 * piece


def _binary_rows(draft: Draft, owner: Integers, size: Integers, divide: bool) -> Rows:
    entries = int(draft.sides[owner].sum())
    if entries > MAX_ENTRIES:
        raise InputError(
            f"The items' copies need {len(owner):,} binary decisions with {entries:,} weights; "
            f"the limit is {MAX_ENTRIES:,}."
        )
    m = int(np.count_nonzero(draft.low > -NO_LIMIT) + np.count_nonzero(draft.high < NO_LIMIT))
    rows = Rows(np.zeros(m + 1, np.int64), np.empty(entries, np.int32), np.empty(entries), np.empty(m))
    write_rows(draft, owner, size, divide, np.empty_like(owner), *rows)
    return rows


@kernel(
    types.none(
        DRAFT, _INTEGERS, _INTEGERS, types.boolean, _INTEGERS, _INTEGERS, types.int32[::1], FLOATS, FLOATS
    )
)
def write_rows(
    draft: Draft,
    owner: Integers,
    size: Integers,
    divide: bool,
    next_piece: Integers,
    start: Integers,
    columns: NDArray[np.int32],
    weights: Reals,
    limits: Reals,
) -> None:
    """A row for each side that can bind; that of a minimum is negated."""
    first_piece = draft.fewest
    for item in range(len(first_piece)):
        first_piece[item] = -1
    for column in range(len(owner) - 1, -1, -1):
        next_piece[column], first_piece[owner[column]] = first_piece[owner[column]], column
    written, side = 0, 0
    for row in range(len(draft.low)):
        factor = common_factor(draft, row) if divide else 1
        for sign, limit in ((1, draft.high[row]), (-1, -draft.low[row])):
            if limit == NO_LIMIT:
                continue
            for k in range(draft.start[row], draft.start[row + 1]):
                column, weight = first_piece[draft.item[k]], sign * step_weight(draft, k)
                weight = weight // factor if factor > 1 else weight
                while column >= 0:
                    columns[written], weights[written] = column, weight * size[column]
                    written, column = written + 1, next_piece[column]
            limits[side], start[side + 1] = limit // factor, written
            side += 1
