"""The LP bound at a node: solve, certify, fix what the prices rule out, and suggest a branch."""

import math
from typing import NamedTuple

from mkp.bounds.contract import BOUND, Bound, Buffer
from mkp.bounds.lp.simplex import BELOW_TARGET, OPTIMAL, PAUSED, cheapness, optimise
from mkp.bounds.lp.tableau import (
    Tableau,
    blocks_end,
    build_tableau,
    catch_up,
    copy_tableau,
    drop_column,
    item_of,
    open_tableau,
    pin_row,
    read_point,
    read_prices,
    tableau_size,
)
from mkp.bounds.node import NO_ITEM, Node, assign, closes, offer
from mkp.bounds.pricing import certify
from mkp.jit.kernels import inlined, kernel, routine
from mkp.jit.memory import LANES, Floats, aligned_zeros, floats, padded
from mkp.jit.simd import first_lane, lane_max, lane_numbers, load, maximum, minimum, splat, store

WHOLE = 1e-9  # a value this near to 0 or 1 is not branched on
SAFETY = 1e-6  # the tableau must pass a threshold by this much before a certificate is tried


class Scratch(NamedTuple):
    prices: Floats
    factors: Floats
    reduced: Floats  # by item
    take: Floats  # by position among the node's items


def scratch_size(n: int, m: int) -> int:
    return 2 * padded(m + 2) + n + padded(n)


@inlined
def open_scratch(node: Node, buffer: Floats) -> Scratch:
    width, n = len(node.residual), len(node.items)
    return Scratch(
        floats(buffer, 0), floats(buffer, width), floats(buffer, 2 * width), floats(buffer, 2 * width + n)
    )


@kernel(BOUND)
def lp_bound(node: Node, parent: Buffer, state: Buffer, buffer: Buffer) -> float:
    return solve_lp(node, parent, state, buffer)


@inlined
def solve_lp(node: Node, parent: Buffer, state: Buffer, buffer: Buffer) -> float:
    now, tableau, scratch = node.now, open_tableau(node, state), open_scratch(node, buffer)
    if now.unfinished:
        pass
    elif now.warm and not open_tableau(node, parent).head.stale:
        copy_tableau(node, parent, state)
        tableau.head.pivots = 0
        catch_up(node, tableau)
    else:
        build_tableau(node, state)

    target = now.cutoff + 1.0 - SAFETY
    while True:
        outcome, upper = solve_once(node, tableau, scratch, target)
        if closes(node, upper):
            return upper
        if outcome == BELOW_TARGET:
            target = -math.inf  # the certificate needs more room than the tableau thought
        elif outcome != OPTIMAL:
            tableau.head.stale = outcome != PAUSED
            return upper
        else:
            if now.extras:
                _fix_by_reduced_cost(node, tableau, scratch, upper)
                if _apply_penalties(node, tableau, scratch):
                    continue
            if now.hint_item == NO_ITEM:
                _offer_if_whole(node, tableau, scratch)
            objective = tableau.value[tableau.rows]
            tableau.head.stale |= abs(upper - objective) > 0.1 * (upper - now.cutoff)
            return upper


@inlined
def solve_once(node: Node, tableau: Tableau, scratch: Scratch, target: float) -> tuple[int, float]:
    """Run the simplex, and return how it ended and the bound that its prices prove."""
    outcome = optimise(node, tableau, target, scratch.factors)
    node.now.unfinished = outcome == PAUSED
    if outcome >= 0 and _proves_infeasible(node, tableau, scratch, outcome):
        return outcome, -math.inf
    read_prices(tableau, scratch.prices, 1.0, 0, 0.0)
    return outcome, certify(node, scratch.prices, scratch.reduced)


@routine
def _proves_infeasible(node: Node, tableau: Tableau, scratch: Scratch, row: int) -> bool:
    times = -1.0 if tableau.value[row] > 0.0 else 1.0
    read_prices(tableau, scratch.prices, 0.0, row, times)
    variable = tableau.basic[row]
    if item_of(tableau, variable) < 0:
        slack = variable >> 1
        price = times * (1 - 2 * (variable & 1)) * tableau.scale[slack]
        scratch.prices[slack] = price if slack == node.now.m else max(price, 0.0)
    return certify(node, scratch.prices, scratch.reduced) < 0.0


@inlined
def _fix_by_reduced_cost(node: Node, tableau: Tableau, scratch: Scratch, upper: float) -> None:
    """Drop every column that costs more than the gap. Dropping moves the last one, so go backwards."""
    gap = upper - node.now.cutoff - 1.0
    for block in range(blocks_end(tableau) - tableau.stride, -1, -tableau.stride):
        lane = -1
        while True:
            costly = load(tableau.cells, block + tableau.rows * LANES) > gap
            lane = first_lane(costly & (load(tableau.column_span, block) == 1.0) & (lane_numbers() > lane))
            if lane == LANES:
                break
            variable = tableau.nonbasic[block + lane]
            item, value = item_of(tableau, variable), variable & 1
            if item >= 0 and closes(node, upper - scratch.reduced[item] * (2 * value - 1)):
                assign(node, item, value)
                drop_column(tableau, block + lane)
                lane -= 1
    tableau.head.free_count = node.now.free_count


@inlined
def _apply_penalties(node: Node, tableau: Tableau, scratch: Scratch) -> bool:
    """Weigh the first pivot of each possible branch. Fix an item if a branch is hopeless, else suggest one."""
    now = node.now
    gap = tableau.value[tableau.rows] - now.cutoff - 1.0 + SAFETY
    for block in range(0, blocks_end(tableau), tableau.stride):
        store(scratch.take, block // tableau.stride * LANES, cheapness(tableau, block))
    now.work += 20 + blocks_end(tableau) // 8
    now.hint_item = NO_ITEM
    best_score, best_row, best_side = -1.0, -1, 0
    worst, worst_row, worst_side = gap, -1, 0
    for row in range(tableau.rows):
        value = tableau.value[row]
        if item_of(tableau, tableau.basic[row]) < 0 or min(value, tableau.span[row] - value) < WHOLE:
            continue
        falls, rises = splat(0.0), splat(0.0)
        at = 0
        for block in range(0, blocks_end(tableau), tableau.stride):
            scores = load(tableau.cells, block + row * LANES) * load(scratch.take, at)
            falls, rises = maximum(scores, falls), minimum(scores, rises)
            at += LANES
        down, up = value / lane_max(falls), (1.0 - value) / lane_max(0.0 - rises)
        side = 1 if up < down else 0
        if max(down, up) > worst:
            worst, worst_row, worst_side = max(down, up), row, side
        score = (min(down, gap) + 1e-3 * gap) * (min(up, gap) + 1e-3 * gap)
        if score > best_score:
            best_score, best_row, best_side = score, row, side
    if worst_row >= 0 and _rule_out(node, tableau, scratch, worst_row, worst_side, min(worst, 2 * gap + 1)):
        return True
    if best_row >= 0:
        now.hint_item = item_of(tableau, tableau.basic[best_row])
        now.hint_value = best_side ^ (tableau.basic[best_row] & 1)
    return False


@inlined
def _rule_out(node: Node, tableau: Tableau, scratch: Scratch, row: int, side: int, loss: float) -> bool:
    """Fix the basic variable to `side`, if the prices after the other branch's first pivot prove it."""
    distance = tableau.value[row] - (1 - side)
    read_prices(tableau, scratch.prices, 1.0, row, -loss / distance)
    upper = certify(node, scratch.prices, scratch.reduced)
    item, value = item_of(tableau, tableau.basic[row]), side ^ (tableau.basic[row] & 1)
    if not closes(node, upper - scratch.reduced[item] * (2 * value - 1)):
        return False
    assign(node, item, value)
    pin_row(tableau, row, value)
    tableau.head.free_count = node.now.free_count
    return True


@routine
def _offer_if_whole(node: Node, tableau: Tableau, scratch: Scratch) -> None:
    for row in range(tableau.rows):
        value = tableau.value[row]
        if item_of(tableau, tableau.basic[row]) >= 0 and min(value, 1.0 - value) >= WHOLE:
            return
    read_point(node, tableau, scratch.take)
    for k in range(node.now.free_count):
        scratch.take[k] = scratch.take[k] > 0.5
    # If it only seemed to fit, the children do better to rescale their rows.
    tableau.head.stale = not offer(node, scratch.take)


LP = Bound(
    "lp",
    "The linear relaxation, by a warm-started dual simplex",
    lp_bound,
    tableau_size,
    lambda n, m, _: aligned_zeros(scratch_size(n, m)),
    uses_count=True,
)
