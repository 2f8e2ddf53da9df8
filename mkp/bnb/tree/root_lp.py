"""LP solves outside the tree: they order the items, and tell the planner where to look first."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numba import types
from numpy.typing import NDArray

from mkp.bnb.model import Model
from mkp.bnb.tree.fixings import apply_fixings
from mkp.bnb.tree.paths import NO_ITEMS, NO_VALUES
from mkp.bounds.contract import Buffer
from mkp.bounds.lp.scratch import new_scratch, open_scratch
from mkp.bounds.lp.solve import solve_once
from mkp.bounds.lp.tableau import build_tableau, open_tableau, read_point, tableau_size
from mkp.bounds.node import NODE, Node, new_node
from mkp.jit.kernels import kernel
from mkp.jit.memory import FLOATS, aligned_zeros

STEP_WORK = 20_000_000


class Relaxation(NamedTuple):
    upper: float
    reduced: NDArray[np.float64]  # setting an item against its sign lowers `upper` by its magnitude
    prices: NDArray[np.float64]
    items: float  # how many are in the LP's solution


class Relaxer:
    def __init__(self, model: Model, must_stop: Callable[[], bool]) -> None:
        self._model, self._must_stop = model, must_stop
        self._node = new_node(model.columns, model.totals, model.m)
        self._state = aligned_zeros(tableau_size(model.n, model.m))
        self._buffer = new_scratch(model.n, model.m, meets=False)
        self._scratch = open_scratch(self._node, self._buffer)

    def relax(self, fewest: int, most: int) -> Relaxation:
        """The LP with that range of item counts. If time runs out it is weaker, but still valid."""
        node, model = self._node, self._model
        apply_fixings(node, model.limits, NO_ITEMS, NO_VALUES, fewest, most)
        upper = relax_node(node, self._state, self._buffer)
        while node.now["unfinished"] and not self._must_stop():
            upper = relax_node(node, self._state, self._buffer)
        upper = math.inf if math.isnan(upper) else upper
        count = float(self._scratch.take[: model.n] @ model.copies)
        return Relaxation(
            upper, self._scratch.reduced[: model.n].copy(), self._scratch.prices[: model.m].copy(), count
        )


@kernel(types.float64(NODE, FLOATS, FLOATS))
def relax_node(node: Node, state: Buffer, buffer: Buffer) -> float:
    now, tableau, scratch = node.now, open_tableau(node, state), open_scratch(node, buffer)
    if not now.unfinished:
        build_tableau(node, state)
    now.work_limit = now.work + STEP_WORK
    _, upper = solve_once(node, tableau, scratch, -1.0)
    read_point(node, tableau, scratch.take)
    return upper
