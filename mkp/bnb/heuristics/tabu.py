"""A tabu search on the core, for problems too large to prove (after Vasquez and Hao, 2001).

It walks among selections that are worth more than the incumbent but overfill some rows, and always makes the
swap that leaves the least overfill. A selection that has been visited is tabu. No overfill means a new best.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import types
from numpy.typing import NDArray

from mkp.jit.kernels import inlined, kernel
from mkp.jit.memory import FLOATS, LANES, Layout, Record, signed
from mkp.jit.simd import any_lane, lane_sum, load, maximum, splat, store

WALK = Layout(
    m=np.int64,
    taken=np.int64,  # items, at the front of `order`
    value=np.float64,
    cutoff=np.float64,
    cost=np.float64,  # the reduced costs of the items that go against the LP
    budget=np.float64,  # a selection that costs more cannot be better
    signature=np.int64,
    work=np.int64,
)


class Core(NamedTuple):
    walk: Record
    weights: NDArray[np.float64]  # per item, padded with zeros
    profits: NDArray[np.float64]
    reduced: NDArray[np.float64]
    signatures: NDArray[np.int64]  # random; a selection's signature is the XOR of its items'
    order: NDArray[np.int64]  # the taken items, then the others by falling profit
    overfill: NDArray[np.float64]  # per row; negative where there is room
    importance: NDArray[np.float64]  # of a unit of overfill
    without: NDArray[np.float64]  # room for the overfill without one item
    visited: NDArray[np.uint8]  # by the low bits of the signature


_INTS = types.int64[::1]
CORE = types.NamedTuple(
    [
        WALK.type,
        types.float64[:, ::1],
        FLOATS,
        FLOATS,
        _INTS,
        _INTS,
        FLOATS,
        FLOATS,
        FLOATS,
        types.uint8[::1],
    ],
    Core,
)

FOUND, STUCK, TIRED = range(3)


@kernel(types.int64(CORE, types.int64))
def walk_core(core: Core, work_limit: int) -> int:
    walk = core.walk
    while walk.work < work_limit:
        out, into = _best_swap(core)
        if out < 0:
            return STUCK
        _swap(core, out, into)
        if walk.value > walk.cutoff and _fits(core):
            return FOUND
    return TIRED


@inlined
def _best_swap(core: Core) -> tuple[int, int]:
    """The places in `order` of the allowed swap with the least overfill."""
    walk, width, mask = core.walk, len(core.overfill), len(core.visited) - 1
    least, best_out, best_into, weighed = math.inf, -1, -1, 0
    for out in range(walk.taken):
        leaving = np.uint64(core.order[out])
        for at in range(0, width, LANES):
            store(
                core.without, at, load(core.overfill, at) - load(core.weights, signed(leaving) * width + at)
            )
        least_profit = walk.cutoff - walk.value + core.profits[leaving]
        least_reduced = walk.cost + core.reduced[leaving] - walk.budget
        for into in range(walk.taken, len(core.order)):
            entering = np.uint64(core.order[into])
            if core.profits[entering] <= least_profit:
                break
            weighed += 1
            overfill = _overfill_with(core, signed(entering))
            if overfill < least and core.reduced[entering] >= least_reduced:
                signature = walk.signature ^ core.signatures[leaving] ^ core.signatures[entering]
                if not core.visited[signature & mask]:
                    least, best_out, best_into = overfill, out, into
    walk.work += 100 + 10 * walk.taken + weighed * (2 + width // 16)
    return best_out, best_into


@inlined
def _overfill_with(core: Core, item: int) -> float:
    width, total = len(core.overfill), splat(0.0)
    for at in range(0, width, LANES):
        over = maximum(load(core.without, at) + load(core.weights, item * width + at), 0.0)
        total = total + over * load(core.importance, at)
    return lane_sum(total)


@inlined
def _swap(core: Core, out: int, into: int) -> None:
    walk, order = core.walk, core.order
    leaving, entering = order[out], order[into]
    for row in range(walk.m):
        core.overfill[row] += core.weights[entering, row] - core.weights[leaving, row]
    walk.value += core.profits[entering] - core.profits[leaving]
    walk.cost += core.reduced[leaving] - core.reduced[entering]
    walk.signature ^= core.signatures[leaving] ^ core.signatures[entering]
    core.visited[walk.signature & (len(core.visited) - 1)] = 1
    order[out] = entering
    while into > walk.taken and core.profits[order[into - 1]] < core.profits[leaving]:
        order[into], into = order[into - 1], into - 1
    while into + 1 < len(order) and core.profits[order[into + 1]] > core.profits[leaving]:
        order[into], into = order[into + 1], into + 1
    order[into] = leaving


@inlined
def _fits(core: Core) -> bool:
    is_over = False
    for at in range(0, len(core.overfill), LANES):
        is_over |= any_lane(load(core.overfill, at) > 0.0)
    return not is_over
