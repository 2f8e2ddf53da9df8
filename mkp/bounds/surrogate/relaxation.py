"""h(w), the knapsack for one multiplier, and the bookkeeping that every search for a good w shares."""

import math
from typing import NamedTuple

import numpy as np

from mkp.bounds.contract import Buffer
from mkp.bounds.node import Node, closes, fixed_profit, offer
from mkp.bounds.pricing import priced_column, priced_residual
from mkp.jit.kernels import inlined, routine
from mkp.jit.memory import EPSILON, LANES, Floats, Layout, Record, aligned_empty, floats, padded, signed
from mkp.jit.simd import load, splat, store
from mkp.knapsack.core import advance, finish
from mkp.knapsack.sack import Sack, open_sack, prepare_sack, sack_size
from mkp.knapsack.setup import begin
from mkp.settings import Settings

MAX_STATES = 2**18
NODE_WORK = 100_000_000  # a node settles for the bound it has after about a tenth of a second

HEAD = Layout(
    warm_start=np.bool_,
    sack_offset=np.int64,
    work_limit=np.int64,
    lowest=np.float64,  # q in the paper
    fits=np.bool_,  # the last knapsack's solution satisfies every row
)
_head_at, _HEAD_SIZE = HEAD.at, HEAD.size
_VECTORS = 2


class Search(NamedTuple):
    head: Record
    multiplier: Floats  # w, in the lanes of a column; the lanes after the rows stay 0
    slack: Floats  # g = b - Ax, for the last knapsack's solution x
    own: Floats  # room for the particular bound
    lowest_multiplier: Floats  # in the node's state, for its children
    sack: Sack


def multiplier_size(n: int, m: int) -> int:
    return padded(m + 2)


def new_search(n: int, m: int, settings: Settings, own_size: int) -> tuple[Buffer, Buffer]:
    """A scratch buffer, and the part of it that the particular bound may fill."""
    own = _HEAD_SIZE + _VECTORS * padded(m + 2)
    sack = own + padded(own_size)
    buffer = aligned_empty(sack + sack_size(n, MAX_STATES))
    buffer[:sack] = 0.0
    head = _head_at(buffer, 0)
    head["warm_start"], head["sack_offset"] = settings.warm_start, sack
    prepare_sack(buffer[sack:], n, MAX_STATES)
    return buffer, buffer[own:sack]


@inlined
def open_search(node: Node, state: Buffer, buffer: Buffer) -> Search:
    head, width = _head_at(buffer, 0), len(node.residual)
    head.lowest, head.fits = math.inf, False
    head.work_limit = max(node.now.work + NODE_WORK, node.now.work_limit)
    return Search(
        head=head,
        multiplier=floats(buffer, _HEAD_SIZE),
        slack=floats(buffer, _HEAD_SIZE + width),
        own=floats(buffer, _HEAD_SIZE + _VECTORS * width),
        lowest_multiplier=floats(state, 0),
        sack=open_sack(buffer, head.sack_offset),
    )


@inlined
def inherits(node: Node, search: Search, parent: Buffer) -> bool:
    """Start from the parent's best multiplier, if there is one and the settings allow it."""
    if node.now.warm and search.head.warm_start:
        copy_rows(node, floats(parent, 0), search.multiplier)
        return True
    return False


@inlined
def copy_rows(node: Node, source: Floats, target: Floats) -> None:
    for row in range(node.now.m):
        target[row] = source[row]


@inlined
def is_over(node: Node, search: Search) -> bool:
    """Whether more knapsacks would be wasted: the node closes, is solved, or has had its time."""
    head = search.head
    return head.fits or closes(node, head.lowest) or node.now.work > head.work_limit


@routine
def solve_surrogate(node: Node, search: Search) -> float:
    """h(w), or the cutoff if that is higher. Sets the slacks, and hands over a feasible solution."""
    now, head, sack = node.now, search.head, search.sack
    magnitude = 0.0
    for k in range(now.free_count):
        item = node.items[k]
        sack.weight[k] = priced_column(node, search.multiplier, item)
        sack.profit[k], sack.copies[k] = node.columns[item, now.m + 1], node.columns[item, now.m]
        magnitude += abs(sack.weight[k])
    capacity, error = priced_residual(node, search.multiplier)
    capacity += error + (now.free_count + 2) * EPSILON * magnitude
    value = fixed_profit(node) + solve_sack(node, search, capacity, now.cutoff - fixed_profit(node), 1.0)
    head.fits = measure_slack(node, sack.take, search.slack)
    if head.fits:
        offer(node, sack.take)
    if value < head.lowest:
        head.lowest = value
        copy_rows(node, search.multiplier, search.lowest_multiplier)
    return value


@inlined
def solve_sack(node: Node, search: Search, capacity: float, floor: float, step: float) -> float:
    now, sack = node.now, search.sack
    begin(sack, now.free_count, capacity, floor, step)
    advance(sack, search.head.work_limit - now.work)
    now.work += sack.head.work + now.free_count * (4 + len(node.residual) // 4)
    now.knapsacks += 1
    return finish(sack)


@inlined
def measure_slack(node: Node, take: Floats, slack: Floats) -> bool:
    """Set `slack` to what taking these free items leaves of each row, and tell whether all rows hold."""
    width = len(node.residual)
    for at in range(0, width, LANES):
        used = splat(0.0)
        for k in range(node.now.free_count):
            used = used + load(node.columns, signed(node.items[k]) * width + at) * take[k]
        store(slack, at, load(node.residual, at) - used)
    fits = True
    for row in range(node.now.m):
        fits &= slack[row] >= 0.0
    return fits


@inlined
def measure_excess(node: Node, search: Search) -> None:
    """Set the slacks for taking every free item."""
    for k in range(node.now.free_count):
        search.sack.take[k] = 1.0
    measure_slack(node, search.sack.take, search.slack)


@inlined
def row_dot(node: Node, a: Floats, b: Floats) -> float:
    total = 0.0
    for row in range(node.now.m):
        total += a[row] * b[row]
    return total
