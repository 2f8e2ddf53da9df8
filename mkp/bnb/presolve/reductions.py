"""From the user's problem to a binary model with only `<=` rows. All of it is integer arithmetic."""

import math
from dataclasses import dataclass

import numpy as np

from mkp import limits as size_limits
from mkp.bnb.model import Model, Reduction
from mkp.errors import InputError
from mkp.jit.memory import aligned_zeros, padded
from mkp.model.decimals import EXACT, Integers
from mkp.model.problem import Problem, exact

TIGHTENING_ROUNDS = 8


class ImpossibleResource(Exception):
    """No selection keeps this one resource within its limits."""

    def __init__(self, index: int) -> None:
        self.index = index


@dataclass
class _Draft:
    """Items that move from `base` by 0 to `room` steps, each step worth `profits` and using `weights`."""

    profits: Integers
    weights: Integers
    limits: Integers
    base: Integers
    direction: Integers
    room: Integers

    def force(self, steps: Integers) -> None:
        self.base = self.base + self.direction * steps
        self.limits = self.limits - self.weights @ steps
        self.room = self.room - steps


def presolve(problem: Problem, reduce: bool, keep_ties: bool) -> Model:
    """Build the model. `reduce` shrinks it; `keep_ties` forbids whatever could lose a feasible solution."""
    draft = _as_upper_limits(problem)
    groups: dict[int, list[int]] = {}
    if reduce:
        _tighten(draft)
        _drop_slack_rows(draft)
        if not keep_ties:
            _decide_one_sided(draft)
        groups = _identical_groups(draft)
    owner, size = _binary_pieces(draft.room, groups)
    if len(owner) * (len(draft.limits) + 2) > 3 * size_limits.MAX_CELLS:
        raise InputError(
            f"The items' copies need {len(owner):,} binary decisions, too many for {problem.m} resources."
        )
    reduction = Reduction(draft.base, draft.direction, draft.room, groups, owner, size)
    offset = int(exact(problem).profits @ draft.base)
    return _to_model(draft, reduction, offset, reduce, keep_ties or not reduce)


def _as_upper_limits(problem: Problem) -> _Draft:
    """Start unprofitable items at their most copies, so that steps gain, and negate rows with a minimum."""
    data = exact(problem)
    loses = data.profits < 0
    direction = np.where(loses, -1, 1)
    base = np.where(loses, problem.max_copies, problem.min_copies)
    room = problem.max_copies - problem.min_copies
    weights = data.weights * (direction * (room > 0))
    used, most = (data.weights @ base).tolist(), (np.maximum(weights, 0) @ room).tolist()
    least = (np.minimum(weights, 0) @ room).tolist()

    sides: list[tuple[int, int, int]] = []  # row, sign, limit
    for row, (capacity, minimum) in enumerate(zip(data.capacities, data.minimums, strict=True)):
        low, high = least[row], most[row]
        if capacity is not None:
            high = min(high, math.floor(capacity.scaleb(data.weight_places[row], EXACT)) - used[row])
            sides.append((row, 1, high))
        if minimum is not None:
            low = max(low, math.ceil(minimum.scaleb(data.weight_places[row], EXACT)) - used[row])
            sides.append((row, -1, -low))
            divisor = int(np.gcd.reduce(weights[row])) or 1
            low = -(-low // divisor) * divisor
        if low > high:
            raise ImpossibleResource(row)
    rows, signs, limits = np.array(sides, np.int64).reshape(-1, 3).T
    return _Draft(data.profits * direction, weights[rows] * signs[:, None], limits, base, direction, room)


def _tighten(draft: _Draft) -> None:
    """Rule out the steps that overfill a row whatever else is done, and force those that it cannot spare."""
    magnitude = np.abs(draft.weights)
    for _ in range(TIGHTENING_ROUNDS):
        spare = (draft.limits - np.minimum(draft.weights, 0) @ draft.room)[:, None]
        is_tight = magnitude * draft.room > spare
        if not is_tight.any() or spare.min() < 0:
            return
        reach = np.where(is_tight, spare // np.maximum(magnitude, 1), draft.room)
        most = np.where(draft.weights > 0, reach, draft.room).min(axis=0)
        fewest = draft.room - np.where(draft.weights < 0, reach, draft.room).min(axis=0)
        draft.room = most
        draft.force(np.minimum(fewest, most))  # where they cross, the search finds the overfull row


def _drop_slack_rows(draft: _Draft) -> None:
    binds = np.maximum(draft.weights, 0) @ draft.room > draft.limits
    if not binds.all():
        draft.weights, draft.limits = draft.weights[binds], draft.limits[binds]


def _decide_one_sided(draft: _Draft) -> None:
    """Take the steps that use nothing, and leave those that gain nothing and free nothing."""
    is_free = draft.weights.max(axis=0, initial=0) == 0
    if is_free.any() or not draft.profits.all():
        is_useless = (draft.profits == 0) & (draft.weights.min(axis=0, initial=0) == 0)
        draft.room = np.where(is_useless, 0, draft.room)
        draft.force(np.where(is_free, draft.room, 0))


def _identical_groups(draft: _Draft) -> dict[int, list[int]]:
    movable = np.flatnonzero(draft.room)
    mixer = 0x2545F4914F6CDD1D ** np.arange(1, len(draft.limits) + 1)  # wraps around, as a hash should
    hashes = (mixer @ draft.weights + draft.profits)[movable]
    order = np.argsort(hashes, kind="stable")
    repeats = np.flatnonzero(hashes[order[1:]] == hashes[order[:-1]])
    if not len(repeats):
        return {}
    suspects = movable[order[np.union1d(repeats, repeats + 1)]]
    columns = np.vstack([draft.profits[suspects], draft.weights[:, suspects]]).T.copy()
    alike: dict[bytes, list[int]] = {}
    for item, column in zip(suspects.tolist(), columns, strict=True):
        alike.setdefault(column.tobytes(), []).append(item)
    return {members[0]: members for members in alike.values() if len(members) > 1}


def _binary_pieces(room: Integers, groups: dict[int, list[int]]) -> tuple[Integers, Integers]:
    """Cut each group's room into pieces of 1, 2, 4, ... and a rest, which add up to any count within it."""
    left = room.copy()
    for leader, members in groups.items():
        left[members], left[leader] = 0, room[members].sum()
    owners, sizes, piece = [], [], 1
    while True:
        owner = np.flatnonzero(left)
        size = np.minimum(left[owner], piece)
        owners.append(owner)
        sizes.append(size)
        left[owner] -= size
        piece *= 2
        if not left.any():
            return np.concatenate(owners), np.concatenate(sizes)


def _to_model(draft: _Draft, reduction: Reduction, offset: int, divide: bool, keeps_ties: bool) -> Model:
    owner, size, rows = reduction.owner, reduction.size, len(draft.limits)
    m = max(rows, 1)  # bounds may count on a row, if only an empty one
    lanes = np.zeros((m + 2, len(owner)), np.int64)
    lanes[:rows], lanes[m], lanes[m + 1] = draft.weights[:, owner], 1, draft.profits[owner]
    divisors = np.maximum(np.gcd.reduce(lanes, axis=1), 1) if divide else np.ones(m + 2, np.int64)
    if divisors.max() > 1:
        lanes //= divisors[:, None]
    lanes *= size

    width = padded(m + 2)
    columns, (totals, limits) = aligned_zeros(len(owner), width), aligned_zeros(2, width)
    columns[:, : m + 2] = lanes.T
    totals[: m + 2] = np.abs(lanes).sum(axis=1)
    limits[:rows] = draft.limits // divisors[:rows]
    # Certificates size their error by the totals, which therefore have to cover the limits.
    np.maximum(totals, np.abs(limits), out=totals)
    return Model(m, columns, totals, limits, offset, int(divisors[m + 1]), reduction, keeps_ties)
